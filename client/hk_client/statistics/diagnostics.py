"""What a run says about itself: figures for the result, warnings, and the range that can be trusted."""

from typing import Any

import numpy as np

from hk_client.model.problem import Problem
from hk_client.statistics.document import to_lists
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream
from hk_client.statistics.trust import (
    FEWEST_UNITS,
    collapsed,
    lost_share,
    tail_shape,
    unsettled,
    unsettled_observables,
)

DRIFT_WARNING = 0.03
_R_HAT_WARNING = 1.2
_NORM_SIGMAS = 4.0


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
    timed = [stream for stream in streams if stream.sampling.integrand != "spectrum"]
    if timed:
        found["lost_share"] = to_lists(np.max([lost_share(stream) for stream in timed], axis=0))
        found["tail_shape"] = to_lists(np.fmax.reduce([tail_shape(stream) for stream in timed]))
    pairs = [stream for stream in timed if stream.sampling.integrand == "pair"]
    if pairs:
        kept = np.maximum(pairs[0].samples - pairs[0].totals["lost"][:, 0], 1)
        found["mean_prefactor"] = to_lists(pairs[0].totals["prefactor"] / kept)
    return found


class Assessment:
    """`trusted` counts the leading output times at which all error bars hold."""

    def __init__(self, streams: tuple[Stream, ...], problem: Problem) -> None:
        self._problem, self._times = problem, problem.times
        self._findings: dict[str, tuple[int, str]] = {}
        self.trusted = len(self._times)
        for stream in streams:
            estimates = Estimates(stream)
            self._check_errors(stream, estimates)
            self._check_lost(stream, estimates)
            self._check_chains(stream)
        for stream in streams:
            if stream.sampling.integrand == "pair":
                self._check_norm(Estimates(stream))
        self._check_integration(streams)

    @property
    def warnings(self) -> list[str]:
        return [text for _, text in self._findings.values()]

    def _warn(self, topic: str, text: str, *, at: int = 0, distrust: bool = False) -> None:
        """Of several sets of samples with the same finding, the earliest speaks."""
        if topic not in self._findings or at < self._findings[topic][0]:
            self._findings[topic] = at, text
        if distrust:
            self.trusted = min(self.trusted, at)

    def _check_errors(self, stream: Stream, estimates: Estimates) -> None:
        if reason := stream.sampling.unreliable:
            self._warn(reason, f"The error bars cannot be trusted: {reason}.", distrust=True)
        elif estimates.units < FEWEST_UNITS:
            text = (
                f"{estimates.units:.0f} independent samples are too few for an error bar. Use more samples."
            )
            self._warn("few", text, distrust=True)
        elif (bad := unsettled(stream)).any():
            at, density = int(bad.argmax()), stream.sampling.density
            other = stream.sampling.integrand == "pair" and density != "flow_adapted"
            self._warn(
                "tail",
                f"From t = {self._times[at]:g} on, a few samples outweigh the "
                "rest, so the error bars are too small "
                f"and the values may be off. Try {'the density auto, ' if other else ''}more samples, "
                f"{'a shorter time or another frozen_width' if at else 'or fewer dimensions'}.",
                at=at,
                distrust=True,
            )
        for name, bad in unsettled_observables(stream).items():
            if bad[: self.trusted].any():
                at = int(bad.argmax())
                text = (
                    f"From t = {self._times[at]:g} on, {name} rests on a few "
                    "samples, so its error bar is too "
                    "small. Use more samples, or leave it out."
                )
                self._warn("observable", text, at=at, distrust=True)
        if (bad := collapsed(stream)).any():
            at = int(bad.argmax())
            text = (
                f"From t = {self._times[at]:g} on, the norm is far below 1. "
                "Either the samples miss the pairs "
                "that matter, or the approximation has broken down. Try the density auto, many more samples, "
                "or the method wigner."
            )
            self._warn("collapse", text, at=at, distrust=True)

    def _check_lost(self, stream: Stream, estimates: Estimates) -> None:
        counts, share = stream.totals["lost"][:, 0], lost_share(stream)
        if not counts.any():
            return
        first = int((counts > 0).argmax())
        when = f", the first by t = {self._times[first]:g}" if len(counts) > 1 else ""
        text = (
            f"Trajectories ran away or turned non-finite in {counts.max():.0f} of {stream.samples} samples"
            f"{when}. They add nothing from then on, and stand for {share.max():.1e} of the state. Lower "
            "time.step, or check that the potential is bounded below."
        )
        self._warn("lost", text, at=first)
        noise = estimates.stderr[:, 0] if stream.sampling.integrand == "pair" else stream.samples**-0.5
        biased = share > noise / 2
        if biased.any():
            self.trusted = min(self.trusted, int(biased.argmax()))

    def _check_chains(self, stream: Stream) -> None:
        chains = chain_figures(stream)
        if chains and ((chains["r_hat"] or 1.0) > _R_HAT_WARNING or chains["acceptance_rate"] < 0.1):
            self._warn(
                "chains",
                f"The Markov chains for {stream.sampling.optimal_for} do not agree (acceptance rate "
                f"{chains['acceptance_rate']:.2f}, R̂ = "
                f"{chains['r_hat'] or np.nan:.3g}), so the values may be biased. "
                "Leave sampling.hmc to be tuned, or use the density auto.",
                distrust=True,
            )

    def _check_norm(self, estimates: Estimates) -> None:
        norm, error = estimates.real[: self.trusted, 0], estimates.stderr[: self.trusted, 0]
        if (vague := error > 1 / 3).any():
            at = int(vague.argmax())
            text = (
                f"From t = {self._times[at]:g} on, the norm's error is over 1/3. Dividing by it is unsound: "
                "do not use the normalized values or their errors there. Use more samples."
            )
            self._warn("ratio", text, at=at)
        left = np.abs(norm - 1) > _NORM_SIGMAS * error + 1e-9
        if left.any():
            at, worst = int(left.argmax()), int(np.where(left, np.abs(norm - 1), 0).argmax())
            self._warn(
                "norm",
                f"The norm leaves 1 by more than its error from t = {self._times[at]:g} on, and reaches "
                f"{norm[worst]:.4g} ± {error[worst]:.1g}. That is the error of "
                "the Herman–Kluk approximation itself, "
                "and more samples will not help. The normalized values are "
                "usually closer; another frozen_width "
                "may help.",
                at=at,
            )

    def _check_integration(self, streams: tuple[Stream, ...]) -> None:
        drift = figures(streams)["energy_drift"]["mean"]
        if drift > DRIFT_WARNING:
            self._warn(
                "step",
                "The step is too large: the trajectories' energy drifts by "
                f"{drift:.0%} of their kinetic energy, and "
                "the error bars do not include that. Lower time.step, or use the fourth_order integrator.",
            )
        phases = [float(s.maxima["phase"]) for s in streams if s.sampling.integrand != "classical"]
        phase = max(phases, default=0.0)
        if phase * np.finfo(float).eps * np.sqrt(self._problem.steps + 1) > 0.03:
            self._warn(
                "rounding",
                f"The phase S/ε reaches {phase:.1e}, so rounding blurs it. "
                "Remove a constant from the potential, "
                "or use the method wigner, which is the limit of small epsilon.",
                distrust=True,
            )
