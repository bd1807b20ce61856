"""Whether a job should end before its last batch, or fail at it."""

from typing import Literal, NamedTuple

import numpy as np

from hk_client.model.spec import JobSpec
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream
from hk_client.statistics.sums import Sums
from hk_client.statistics.trust import doubtful, lost_share

# Trajectories that stand for more of the state than this cannot be done without.
SPOILING_SHARE = 0.01
_LOST_TO_BE_SURE = 30
_UNITS_FOR_TARGET = 256


class Verdict(NamedTuple):
    state: Literal["succeeded", "failed"]
    reason: str


def review(spec: JobSpec, sums: Sums, *, complete: bool) -> Verdict | None:
    """Called after each batch is folded in, so a job ends at a point that timing cannot move."""
    for stream in sums.streams:
        share, count = lost_share(stream), stream.totals["lost"][:, 0].max()
        # A run that has lost everything may have no weights left to tell the share from.
        spoiled = (share > SPOILING_SHARE) | (stream.totals["lost"][:, 0] > stream.samples / 2)
        if spoiled.any() and (complete or count >= _LOST_TO_BE_SURE):
            when = f" from t = {spec.problem().times[spoiled.argmax()]:g} on" if len(share) > 1 else ""
            return Verdict(
                "failed",
                f"trajectories ran away or turned non-finite in {count:.0f} of {stream.samples} samples, "
                f"which spoils the answer{when}. Lower time.step or time.end, and check that the potential "
                "is bounded below and defined wherever the packet goes",
            )
    return Verdict("succeeded", "the target error is met") if target_met(spec, sums) else None


def target_met(spec: JobSpec, sums: Sums) -> bool | None:
    """None without a target. An error bar that has not settled meets none."""
    target = spec.sampling.target_error
    if target is None or not spec.traits.sampled:
        return None
    for stream in sums.streams:
        chosen = [name for name in stream.channels if not target.observables or name in target.observables]
        if not chosen:
            continue
        estimates = Estimates(stream)
        if estimates.units < _UNITS_FOR_TARGET or stream.sampling.unreliable or doubtful(stream).any():
            return False
        value, error = _judged(stream, estimates, target.normalized)
        for name in chosen:
            channels = stream.span(name)
            # Relative to the curve's largest size, since a curve may pass through zero.
            allowed = max(target.absolute or 0.0, (target.relative or 0.0) * np.abs(value[:, channels]).max())
            if not error[:, channels].max() <= allowed:
                return False
    return True


def _judged(stream: Stream, estimates: Estimates, normalized: bool) -> tuple[np.ndarray, np.ndarray]:
    if stream.sampling.integrand == "complex":
        return np.hypot(estimates.real, estimates.imag), estimates.complex_stderr
    if normalized:
        return estimates.normalized, estimates.normalized_stderr
    return estimates.real, estimates.stderr
