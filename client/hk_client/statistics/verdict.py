"""Whether a job should end before its last batch, or fail at it."""

from typing import Literal, NamedTuple

import numpy as np

from hk_client.model.spec import JobSpec
from hk_client.statistics.assessment import UNITS_FOR_TARGET, Assessment, within_target
from hk_client.statistics.checks import lost
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.sums import Sums


class Verdict(NamedTuple):
    state: Literal["succeeded", "failed"]
    reason: str


def review(spec: JobSpec, sums: Sums, *, complete: bool) -> Verdict | None:
    """Called after each batch is folded in, so a job ends at a point that timing cannot move."""
    if reason := lost.failure(spec, sums, complete=complete):
        return Verdict("failed", reason)
    if _target_in_reach(spec, sums) and Assessment(spec, sums).target_met:
        return Verdict("succeeded", "the target error is met")
    return None


def _target_in_reach(spec: JobSpec, sums: Sums) -> bool:
    """Spares most batches the whole assessment, whose errors are never smaller than these."""
    target = spec.sampling.target_error
    if target is None or not spec.traits.sampled:
        return False
    for stream in sums.streams:
        estimates = Estimates(stream)
        for name in (name for name in stream.channels if name in (target.observables or stream.channels)):
            channels = stream.span(name)
            value, error = np.hypot(estimates.real, estimates.imag), estimates.stderr
            if target.normalized:
                value = np.fmax(value, np.abs(estimates.normalized))
                error = np.fmin(error, estimates.normalized_stderr)
            enough = estimates.units >= UNITS_FOR_TARGET
            if not (enough and within_target(value[:, channels], error[:, channels], target)):
                return False
    return True
