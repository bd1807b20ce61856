"""Whether the samples are enough, and sound enough, for an error bar that says something."""

from collections.abc import Iterator

import numpy as np

from hk_client.statistics.diagnostics import chain_figures
from hk_client.statistics.evidence import Evidence, Finding, either
from hk_client.statistics.trust import FEWEST_UNITS, collapsed

_R_HAT_WARNING = 1.2
_LEAST_ACCEPTANCE = 0.1
_BLURRED_PHASE = 0.03  # radians
# Of a number that lies between 0 and 1. Two such errors either way cover all that it could be.
_EMPTY_ERROR = 0.5
_VAGUE_NORM = 1 / 3  # three such errors reach zero


def independent_units(evidence: Evidence) -> Iterator[Finding]:
    for stream, estimates in evidence.estimates.items():
        if reason := stream.sampling.unreliable:
            cause, _, advice = reason.partition(". ")
            text = f"The error bars cannot be trusted: {cause}."
            yield Finding(reason, "sampling", text, advice and f"{advice}.", distrust=True)
        elif estimates.units < FEWEST_UNITS:
            text = f"{estimates.units:.0f} independent samples are too few for an error bar."
            yield Finding("few", "sampling", text, "Use more samples.", distrust=True)


def collapsed_norm(evidence: Evidence) -> Iterator[Finding]:
    for stream in evidence.estimates:
        if (bad := collapsed(stream)).any():
            at = int(bad.argmax())
            yield Finding(
                "collapse",
                "sampling",
                f"From t = {evidence.time(at)} on, the norm is far below 1. Either the samples miss the "
                "pairs that matter, or the approximation has broken down.",
                f"Try {either([*evidence.other_density(), 'many more samples', 'the method wigner'])}.",
                at=at,
                distrust=True,
            )


def information(evidence: Evidence) -> Iterator[Finding]:
    """An error bar that covers all that was known beforehand is true, and of no use."""
    for name, errors, options in _errors_of_known_sizes(evidence):
        if (empty := errors[: evidence.trusted] > _EMPTY_ERROR).any():
            at = int(empty.argmax())
            advice = either([*options, "many more samples", "a shorter time" if at else "fewer dimensions"])
            yield Finding(
                "empty",
                "sampling",
                f"From t = {evidence.time(at)} on, the error of {name} is over half of the most that it can "
                "be, so the values hold no information.",
                f"Try {advice}.",
                at=at,
                distrust=True,
            )


def _errors_of_known_sizes(evidence: Evidence) -> Iterator[tuple[str, np.ndarray, list[str]]]:
    for stream, estimates in evidence.estimates.items():
        if stream.sampling.integrand in ("pair", "classical"):
            yield "the norm", estimates.stderr[:, 0], evidence.other_density()
    for name, curve in evidence.curves.items():
        if curve.stream and curve.observable.traits.overlap and curve.value[0, 0]:
            yield name, curve.stderr[:, 0] / abs(curve.value[0, 0]), []


def vague_norm(evidence: Evidence) -> Iterator[Finding]:
    for stream, estimates in evidence.estimates.items():
        vague = estimates.stderr[: evidence.trusted, 0] > _VAGUE_NORM
        if stream.sampling.integrand == "pair" and vague.any():
            at = int(vague.argmax())
            text = (
                f"From t = {evidence.time(at)} on, the norm's error is over 1/3. Dividing by it is unsound: "
                "do not use the normalized values or their errors there."
            )
            yield Finding("ratio", "sampling", text, "Use more samples.", at=at)


def chains(evidence: Evidence) -> Iterator[Finding]:
    for stream in evidence.estimates:
        found = chain_figures(stream)
        if found and (
            (found["r_hat"] or 1.0) > _R_HAT_WARNING or found["acceptance_rate"] < _LEAST_ACCEPTANCE
        ):
            by_hand = any(evidence.spec.sampling.hmc.model_dump().values())
            yield Finding(
                "chains",
                "sampling",
                f"The Markov chains for {stream.sampling.optimal_for} do not agree (acceptance rate "
                f"{found['acceptance_rate']:.2f}, R̂ = {found['r_hat'] or np.nan:.3g}), so the values may be "
                "biased.",
                ("Leave sampling.hmc to be tuned, or use" if by_hand else "Use") + " the density auto.",
                distrust=True,
            )


def rounding(evidence: Evidence) -> Iterator[Finding]:
    phases = [float(s.maxima["phase"]) for s in evidence.estimates if s.sampling.integrand != "classical"]
    phase = max(phases, default=0.0)
    if phase * np.finfo(float).eps * np.sqrt(evidence.problem.steps + 1) > _BLURRED_PHASE:
        yield Finding(
            "rounding",
            "method",
            f"The phase S/ε reaches {phase:.1e}, so rounding blurs it.",
            "Remove a constant from the potential, or use the method wigner, which is the limit of small "
            "epsilon.",
            distrust=True,
        )
