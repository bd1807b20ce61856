"""The time step's error, from the samples that were run again at a finer step.

The engine sums d, a sample's value at the job's step less its extrapolation to a step of zero. Much of d's
scatter is that of a *guide* g, the norm's integrand or the value itself, whose mean is known far better from
all the samples. So the mean of d is read off the regression line of d on g, at that mean.

The entries of a stream's totals; those that may be complex end in an axis of one or two parts:

    step_counts                     the units, and the samples that they stand for
    step_sum, step_squares          Σ d and Σ|d|², by time and channel
    step_guide, step_guide_squares  Σ g and Σ|g|², by time, for one channel or for each
    step_mixed                      Σ d ḡ
    step_lost                       by time: the units lost at the job's step alone, and at the finer alone
"""

from typing import NamedTuple

import numpy as np

from hk_client.statistics import moments as m
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream

# The finer step is at most so many times shorter than the job's.
MOST_DIVISOR = 256
# A job's pure noise passes for a difference less often than this, whatever the number of its points.
_FALSE_ALARMS = 0.005
# Extrapolation leaves out higher orders, which do not vanish where the leading one passes through zero.
# They are larger in a run at a longer step, which the methods without samples take.
_HIGHER_ORDERS, _FROM_LONGER = 0.1, 0.4


class Shift(NamedTuple):
    """Arrays [time, point]."""

    value: np.ndarray  # the estimate at the job's step less the converged one; complex
    noise: np.ndarray  # its standard error
    margin: np.ndarray  # what noise alone does not reach

    def of(self, channels: slice) -> "Shift":
        return Shift(*(array[:, channels] for array in self))


def beyond_chance(units: float, comparisons: int) -> float:
    """So many standard errors from so few units. Wallace's formula turns a normal z into Student's t."""
    squared, freedom = 2 * np.log(max(comparisons, 10) / _FALSE_ALARMS), max(units - 2, 3)
    return float(np.sqrt(freedom * np.expm1(squared * (freedom - 1.5) / (freedom - 1) ** 2)))


def measured_shift(stream: Stream, estimates: Estimates) -> Shift | None:
    """None if the step was not checked, as in sums that an earlier release has stored."""
    totals = stream.totals
    if "step_counts" not in totals:
        return None
    units, samples = totals["step_counts"]
    d, g, mixed = (_complex(totals[name]) for name in ("step_sum", "step_guide", "step_mixed"))
    weight = totals["weights"][m.WEIGHT] / stream.samples * samples / units  # of a mean unit
    guides = slice(g.shape[1])
    known = (estimates.real + 1j * estimates.imag * (totals["step_guide"].shape[-1] - 1))[:, guides]
    spread = totals["step_guide_squares"] - np.abs(g) ** 2 / units
    spread = np.where((spread > 1e-9 * totals["step_guide_squares"]) & (units > 3), spread, np.inf)
    covariance, offset = mixed - d * g.conj() / units, known * weight - g / units
    slope = covariance / spread
    residual = totals["step_squares"] - np.abs(d) ** 2 / units - np.abs(covariance) ** 2 / spread
    variance = np.maximum(residual, 0.0) / max(units - 2, 1) * (1 / units + np.abs(offset) ** 2 / spread)
    noise = np.hypot(np.sqrt(variance) / weight, np.abs(slope) * np.nan_to_num(estimates.stderr[:, guides]))
    margin = beyond_chance(units, d.size) * noise if units > 3 else np.full(d.shape, np.inf)
    return Shift((d / units + slope * offset) / weight, noise, margin)


def step_error(shift: Shift, stderr: np.ndarray, size: float, *, sampled: bool) -> np.ndarray:
    """|shift| where it stands out from its noise.

    Elsewhere it may be all noise, as it is once trajectories have diverged. It then counts only up to the
    sampling error, or up to what has stood out before.
    """
    found = np.nan_to_num(np.abs(shift.value), nan=0.0)
    so_far = np.maximum.accumulate(np.where(found > shift.margin, found, 0.0))
    # An error that is a large share of the curve is no longer linear in the step's power.
    floor = so_far * np.clip(so_far / max(size, 1e-300), _HIGHER_ORDERS if sampled else _FROM_LONGER, 1.0)
    return np.maximum(np.minimum(found, np.fmax(so_far, stderr)), floor)


def lost_at_finer_step(stream: Stream) -> np.ndarray:
    """By time, the share of samples that only a finer step loses: it meets what the job's step jumps over.

    Where trajectories escape by chance, either step loses as many, and this is 0.
    """
    coarse, fine = stream.totals["step_lost"].T
    excess = fine - coarse
    return np.where(excess > 4 * np.sqrt(fine + coarse), excess / stream.totals["step_counts"][0], 0.0)


def lost_by_step(stream: Stream) -> bool:
    """Whether clearly more samples are lost at the job's step than at the finer one."""
    coarse, fine = stream.totals.get("step_lost", np.zeros((1, 2)))[-1]
    return bool(coarse - fine > 3 * np.sqrt(coarse + fine))


def _complex(parts: np.ndarray) -> np.ndarray:
    return parts @ np.array([1, 1j])[: parts.shape[-1]]
