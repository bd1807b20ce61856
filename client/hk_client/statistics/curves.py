"""Each observable's values with all their errors, whatever the method. Every array is [time, point]."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hk_client.model.problem import Observable, Problem
from hk_client.statistics import rare, step
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream
from hk_client.statistics.step import Shift
from hk_client.statistics.sums import Sums


@dataclass(frozen=True, eq=False)
class Curve:
    observable: Observable
    value: np.ndarray
    stderr: np.ndarray  # from sampling, or from the grid
    shift: Shift | None  # from the time step; None if that was not checked
    stream: Stream | None = None
    unseen: np.ndarray | float = 0.0  # the part of `stderr` that is a bound on what no sample has met

    @cached_property
    def size(self) -> float:
        """The largest modulus, since a curve may pass through zero. Noise does not count towards it."""
        modulus = np.nan_to_num(np.abs(self.value))
        clear = modulus[modulus > 3 * self.stderr]
        return float(clear.max() if clear.size else modulus.max())

    @cached_property
    def step_error(self) -> np.ndarray | None:
        if self.shift is None:
            return None
        error = step.step_error(self.shift, self.stderr, self.size, sampled=self.stream is not None)
        if self.stream and "step_lost" in self.stream.totals:
            error = np.maximum(error, self.size * step.lost_at_finer_step(self.stream)[:, None])
        return error


def sampled_curves(problem: Problem, estimates: dict[Stream, Estimates]) -> dict[str, Curve]:
    curves = {}
    for stream, found in estimates.items():
        shift = step.measured_shift(stream, found) if problem.steps else _known(np.zeros_like(found.real))
        for observable in (o for o in problem.observables if o.name in stream.channels):
            channels = stream.span(observable.name)
            value, error = found.real[:, channels], found.stderr[:, channels]
            if observable.traits.complex:
                value, error = value + 1j * found.imag[:, channels], found.complex_stderr[:, channels]
            unseen = rare.unseen(observable, problem, stream, found)
            own = shift.of(channels) if shift else None
            curves[observable.name] = Curve(observable, value, np.hypot(error, unseen), own, stream, unseen)
    return {observable.name: curves[observable.name] for observable in problem.observables}


def solved_curves(problem: Problem, sums: Sums) -> dict[str, Curve]:
    curves = {}
    for observable in problem.observables:
        solution = sums.solution[observable.name]
        real, imag, error = solution.reshape(3, solution.shape[1], -1)
        shift = None
        if (parts := sums.step_shifts.get(observable.name)) is not None:
            shift = _known((parts[0] + 1j * parts[1]).reshape(real.shape))
        value = real + 1j * imag if observable.traits.complex else real
        curves[observable.name] = Curve(observable, value, error, shift)
    return curves


def _known(shift: np.ndarray) -> Shift:
    """One without noise."""
    return Shift(shift, np.zeros(shift.shape), np.zeros(shift.shape))
