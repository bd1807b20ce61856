"""Propagation that stops now and then to follow the prefactor's branch.

It serves where the Riccati matrix's own count of turns is not to be had: for complex trajectories, and for
the columns of a sparse Hessian.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Problem

from ..vector.program import Program, blocks_for, gather
from .branch import Branch
from .propagator import ALL_TIMES, Parts, Propagator, Tick

_INTERVALS = (32, 25, 20, 16, 13, 10, 8, 6, 5, 4, 3, 2, 1)  # steps between determinants
# No probe may turn further than this from the mean of the probes between two determinants. That is about
# three standard deviations, so the limit of a quarter turn or more is at least eight.
_PROBES_TURN = 0.6


class Calibration(NamedTuple):
    angles: np.ndarray  # at each step, the probes' mean of arg det Z less its expected part
    interval: int | None  # None if a single step turns too far


class FollowedPropagator(Propagator):
    """`riccati(problem, capacity, most_times)` makes a propagator of real trajectories whose branch is sure.

    It calibrates this one on a few probes. Real trajectories in doubt are run again on it. Complex ones
    are run again with a stop at every step, and are lost if they are still in doubt.
    """

    def __init__(
        self,
        parts: Parts,
        capacity: int,
        most_times: int,
        branch: Branch,
        probes: np.ndarray,
        riccati: Callable[[Problem, int, int], Propagator],
    ) -> None:
        super().__init__(parts, capacity, most_times)
        self._branch, self._probes, self._riccati, self._capacity = branch, probes, riccati, capacity
        self._calibration: Calibration | None = None
        self._fell_back = False

    @cached_property
    def _stop(self) -> Program:
        """Records the state between two steps, and leaves it as it was."""
        half, kick = self._fractions[-1] / 2, self._verlet.kick
        return self._fuse([partial(kick, half), self._verlet.watch, *self._record(), partial(kick, -half)])

    @cached_property
    def _fallback(self) -> Propagator:
        return self._riccati(self._problem, self._capacity, len(self.frames))

    def calibration(self, tick: Tick) -> Calibration:
        if self._calibration is None:
            rest = self._exact_angles(tick) - self._expected_angles(tick)
            turns = np.nan_to_num(np.diff(rest, axis=0), nan=np.inf)
            known = np.isfinite(turns)  # a lost probe says nothing from then on
            mean = np.where(known, turns, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
            own = np.cumsum(np.where(known, turns - mean[:, None], 0.0), axis=0)
            own = np.vstack([np.zeros(own.shape[1]), own])
            fitting = (k for k in _INTERVALS if np.abs(own[k:] - own[:-k]).max(initial=0) < _PROBES_TURN)
            interval = next((k for k in fitting if k < len(own)), None)
            self._calibration = Calibration(np.append(0.0, np.cumsum(mean)), interval)
        return self._calibration

    def _exact_angles(self, tick: Tick) -> np.ndarray:
        """arg det Z as [step, probe]. With ε that large, the action adds nothing to the phase."""
        count, angles = self._probes.shape[1], []
        sure = self._riccati(replace(self._problem, output_every=1, epsilon=1e200), count, 1 << 10)
        for times in sure.outputs(self._probes, tick):
            rows = gather(sure.frames[: times.stop - times.start, :, sure.frame.amplitude :], count)
            angles.append(2 * (np.arctan2(rows[:, 1], rows[:, 0]) + rows[:, 2]))
        return np.vstack(angles)

    def _expected_angles(self, tick: Tick) -> np.ndarray:
        self.start(self._probes)
        rows, angles = [self._branch.expected, self._verlet.energy_error], []
        for step in range(self._problem.steps + 1):
            self.advance(step, tick)
            expected, error = gather(self.state[:1, rows], self._count)
            angles.append(np.where(np.isfinite(error), expected, np.nan))
        return np.array(angles)

    def outputs(self, points: np.ndarray, tick: Tick, window: slice = ALL_TIMES) -> Iterator[slice]:
        interval, real = self.calibration(tick).interval, not np.iscomplexobj(points)
        first, end, _ = window.indices(len(self._problem.output_steps))
        self._fell_back = False
        for times in self._followed(points, tick, slice(first, end), interval) if interval else ():
            if self._in_doubt():
                break
            yield times
            first = times.stop
        if first < end and real:
            self._fell_back = True
            for times in self._fallback.outputs(points, tick, slice(first, end)):
                self.frames[: times.stop - times.start] = self._fallback.frames[: times.stop - times.start]
                yield times
        elif first < end:
            yield from self._followed(points, tick, slice(first, end), 1)

    def _followed(self, points: np.ndarray, tick: Tick, window: slice, interval: int) -> Iterator[slice]:
        angles, steps = self.calibration(tick).angles, self._problem.output_steps
        self.start(points)
        for first in range(window.start, window.stop, len(self.frames)):
            times = slice(first, min(window.stop, first + len(self.frames)))
            for slot, step in enumerate(steps[times].tolist()):
                start = self._done
                count = max(1, -(-(step - start) // interval))
                for stop in (start + (step - start) * k // count for k in range(1, count + 1)):
                    self.advance(stop, tick)
                    self.state[:, self._branch.calibrated] = angles[stop]
                    self._stop.run(blocks_for(self._count), start=slot)
            yield times

    def _in_doubt(self) -> bool:
        doubt, error = gather(self.state[:, [self._branch.doubt, self._verlet.energy_error]], self._count)
        return bool((np.isnan(doubt) & np.isfinite(error)).any())

    def health(self) -> tuple[np.ndarray, np.ndarray]:
        return self._fallback.health() if self._fell_back else super().health()
