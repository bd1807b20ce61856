"""The step's error of a method without samples, from a second run at another step.

A longer step costs a part of a run, and serves while the error still goes as the step's power.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem

Values: TypeAlias = dict[str, NDArray[Any]]  # arrays (times, *grid) by observable
Steps: TypeAlias = NDArray[np.int64]

FEWEST_STEPS = 8
_LINEAR = 0.3  # Up to this gap, as a share of a curve, the error follows from a run at twice the step.
# Outputs are left out of the second run only if so many remain, and these give the others to this share.
_FEWEST_MEASURED, _SMOOTH = 16, 0.03


class Rerun(NamedTuple):
    """A run at about `ratio` times the job's step, which measures after so many of the job's steps."""

    outputs: Steps
    ratio: float

    def count(self, steps: int) -> int:
        """The steps that replace so many of the job's between two outputs.

        They are equal, since a short last one would show the error of an earlier time.
        """
        return max(1, round(steps / self.ratio))

    def shifts(self, problem: Problem, values: Values, other: Values) -> Values:
        """The job's `values` less those at a vanishing step. `other` are this run's."""
        outputs, found = problem.output_steps, {}
        for name, x in values.items():
            known = (other[name] - x[outputs.searchsorted(self.outputs)]) / self.gain(problem)
            # The modulus goes by itself, so that a turning phase does not hide it.
            direction, modulus = (_between(y, self.outputs, outputs) for y in (known, np.abs(known)))
            found[name] = np.sign(direction) * modulus
        return found

    def gain(self, problem: Problem) -> float:
        """The gap between the two runs, over the job's error."""
        return float(self.ratio ** INTEGRATORS[problem.integrator].order - 1)

    def is_linear(self, problem: Problem, share: float, beyond: float) -> bool:
        """Whether an error of this share of a curve follows from the gap; `beyond` is for ratios over 2."""
        return share * self.gain(problem) <= (_LINEAR if self.ratio <= 2 else beyond)


def largest_share(shifts: Values, values: Values, errors: Values) -> float:
    """Of a shift in its curve, among those that stand out from the other `errors`."""
    sizes = ([np.abs(x[name]).max() for x in (shifts, values, errors)] for name in values)
    return max(
        (shift / size for shift, size, error in sizes if shift > error and size > 100 * error), default=0.0
    )


def ratio_within(span: int, most: float) -> float:
    """The largest up to `most` at which whole steps fill `span` of the job's."""
    return span / math.ceil(span / most)


def evenly_thinned(problem: Problem, values: Values, slack: dict[str, float], most: int) -> Steps:
    """Every nth output and the last, for the largest n up to `most` that keeps the curves' shapes."""
    outputs, least = problem.output_steps, 2 if problem.output_every == 1 else 1
    for stride in range(most, least, -1):
        kept = _every(outputs, stride)
        if len(kept) >= _FEWEST_MEASURED and not _missed(outputs, kept, values, slack).any():
            return kept
    return _every(outputs, least)


def thinned(problem: Problem, values: Values, slack: dict[str, float], among: Steps) -> Steps:
    """Of the outputs `among`, those that the curves' shapes need: few where a curve has died."""
    stride = 1 << max(len(among) // _FEWEST_MEASURED, 1).bit_length() - 1
    outputs, kept = problem.output_steps, _every(among, stride)
    while stride := stride // 2:
        gaps = kept.searchsorted(outputs[_missed(outputs, kept, values, slack)])
        finer = among[::stride]
        kept = np.union1d(kept, finer[np.isin(kept.searchsorted(finer), gaps)])
    return kept


def _every(outputs: Steps, stride: int) -> Steps:
    return np.union1d(outputs[::stride], outputs[-1:])


def _missed(outputs: Steps, kept: Steps, values: Values, slack: dict[str, float]) -> NDArray[np.bool_]:
    """The outputs at which some curve does not follow from its `kept` points."""
    rows, missed = outputs.searchsorted(kept), np.zeros(len(outputs), dtype=bool)
    for name, x in values.items():
        gap = np.abs(_between(x[rows], kept, outputs) - x).reshape(len(x), -1).max(axis=1)
        missed |= gap > _SMOOTH * np.abs(x - x.mean(axis=0)).max() + slack[name]
    return missed


def _between(values: NDArray[Any], measured: Steps, outputs: Steps) -> NDArray[Any]:
    """Linear interpolation along the first axis."""
    after = measured.searchsorted(outputs).clip(1)
    share = (measured[after] - outputs) / (measured[after] - measured[after - 1])
    found: NDArray[Any] = values[after] + (share * (values[after - 1] - values[after]).T).T
    return found
