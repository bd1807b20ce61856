"""Solves a Herman–Kluk job on a grid as well, where that is cheap, so that its own error can be measured.

At a barrier's top or a sharp step the approximation is off by several percent while the norm stays near 1.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hk_client.model.formula.build import FormulaError
from hk_client.model.kinds import METHODS
from hk_client.model.paths import is_quadratic, may_hide_features
from hk_client.model.problem import Plugin, Problem
from hk_client.model.spec import JobSpec
from hk_client.planning.batches import batch_after
from hk_client.planning.grids import grid_seconds, work_within
from hk_client.statistics.moments import Stream

from ..errors import EngineError
from ..propagation.propagator import Tick
from ..system import System
from .exact import solve

# Up to so many seconds are spent at once on a potential that may have barriers and steps, and on any in one
# dimension. A solution that is dearer, or less needed, waits until it is a small share of the work.
_FREE_SECONDS, _SHARE, _LONGEST_SECONDS = 0.5, 0.15, 5.0
# A thermal job without pairs gets so many times the free seconds, since its norm is known only coarsely.
_THERMAL_FACTOR = 4
_SPARE_SECONDS = 2.0  # beyond twice the expected work, after which the search for a grid is given up
_MOST_TIMES, _MOST_NUMBERS = 64, 1 << 14


class Referee:
    def __init__(self, spec: JobSpec, system: System) -> None:
        self._spec, self._system = spec, system

    @cached_property
    def _problem(self) -> Problem | None:
        """At fewer outputs. None if the approximation is exact, or if the grid does not apply."""
        problem = self._system.problem
        if (
            problem.dimension > METHODS["exact"].max_dimension
            or isinstance(problem.potential, Plugin)
            or self._spec.sampling.accept_loss
            or is_quadratic(problem)
            or not problem.steps
        ):
            return None
        judged = tuple(
            o
            for o in problem.observables
            if "exact" in o.traits.methods
            and o.kind != "norm"
            and 2 * math.prod(o.grid_shape) <= _MOST_NUMBERS
        )
        if not judged:
            return None
        times = np.clip(_MOST_NUMBERS // sum(math.prod(o.grid_shape) for o in judged), 2, _MOST_TIMES)
        stride = math.ceil((len(problem.times) - 1) / (times - 1))
        return replace(problem, output_every=problem.output_every * stride, observables=judged)

    @cached_property
    def _seconds(self) -> float:
        return grid_seconds(self._problem) if self._problem else math.inf

    @cached_property
    def _due(self) -> int | None:
        if self._seconds > _LONGEST_SECONDS:
            return None
        problem = self._system.problem
        free = _FREE_SECONDS if problem.dimension == 1 or may_hide_features(problem) else 0.0
        if not (self._system.state.pure or any(o.traits.pairs for o in problem.observables)):
            free *= _THERMAL_FACTOR
        return batch_after(self._spec, max(0.0, self._seconds - free) / _SHARE)

    def add(self, number: int, streams: list[Stream], tick: Tick) -> None:
        """To the sums of the one batch whose turn it is."""
        if number != self._due or (problem := self._problem) is None:
            return
        try:
            most = work_within(2 * self._seconds + _SPARE_SECONDS)
            found = solve(problem, self._system.potential.values, lambda _: tick(), most)
        except (EngineError, FormulaError):  # The verdict then says what was not measured.
            return
        if not found.step_shifts:
            return
        times = self._system.problem.output_steps.searchsorted(problem.output_steps)
        for stream in streams:
            for name in (name for name in stream.channels if name in found.values):
                x, error = found.values[name], found.errors[name] + np.abs(found.step_shifts[name])
                stream.maxima[f"exact {name}"] = np.stack([x.real, x.imag, error]).reshape(3, len(x), -1)
                stream.maxima["exact_times"] = times.astype(float)
