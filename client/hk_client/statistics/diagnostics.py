"""The figures that a run gives about itself."""

from typing import Any

import numpy as np

from hk_client.statistics.document import to_lists
from hk_client.statistics.moments import Stream
from hk_client.statistics.trust import lost_share, tail_shape


def chain_figures(stream: Stream) -> dict[str, Any]:
    """For the worst of the chains' coordinates and log density."""
    if "chain_sums" not in stream.totals:
        return {}
    chains, samples, squared_lengths = stream.totals["chain_sizes"]
    first, squares, chain_squares, by_length, between = stream.totals["chain_sums"]
    accepted, proposed = stream.totals["accepted"]
    mean = first / samples
    spread = squares - samples * mean**2
    with np.errstate(all="ignore"):
        correlation_time = ((chain_squares - 2 * mean * by_length + mean**2 * squared_lengths) / spread).max()
        r_hat = np.sqrt(
            spread / (samples - 1) * (samples - chains) / np.maximum(squares - between, 1e-300)
        ).max()
    return {
        "acceptance_rate": float(accepted / proposed),
        "chains": int(chains),
        "effective_samples": to_lists(np.array(stream.samples / max(correlation_time, 1e-300))),
        "r_hat": to_lists(np.array(r_hat)) if samples > chains else None,
    }


def left_out(stream: Stream) -> dict[str, float]:
    """The shares of a time-averaged spectrum's trajectories that add nothing to it."""
    lost, chaotic = float(stream.totals["lost"][0, 0]), float(stream.totals.get("chaotic", 0.0))
    return {"escaped": (lost - chaotic) / stream.samples, "chaotic": chaotic / stream.samples}


def figures(streams: tuple[Stream, ...]) -> dict[str, Any]:
    trajectories, lost, drift = sum(stream.totals["trajectories"] for stream in streams)  # type: ignore[misc]
    found: dict[str, Any] = {
        "trajectories": int(trajectories),
        "lost_trajectories": int(lost),
        "energy_drift": {
            "mean": float(drift / max(trajectories - lost, 1)),
            "max": max(float(stream.maxima["energy_drift"]) for stream in streams),
        },
    }
    if averaged := [left_out(stream) for stream in streams if stream.sampling.integrand == "spectrum"]:
        found["left_out"] = max(averaged, key=lambda shares: sum(shares.values()))
    timed = [stream for stream in streams if stream.sampling.integrand != "spectrum"]
    if timed:
        found["lost_share"] = to_lists(np.max([lost_share(stream) for stream in timed], axis=0))
        found["tail_shape"] = to_lists(np.fmax.reduce([tail_shape(stream) for stream in timed]))
    pairs = [stream for stream in timed if stream.sampling.integrand == "pair"]
    if pairs:
        kept = np.maximum(pairs[0].samples - pairs[0].totals["lost"][:, 0], 1)
        found["mean_prefactor"] = to_lists(pairs[0].totals["prefactor"] / kept)
    return found
