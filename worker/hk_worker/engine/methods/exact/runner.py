"""One run on one grid: the observables, and where the packet has been."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hk_client.model.problem import Problem

from ...errors import EngineError
from ...exact.footprint import Footprint
from ...exact.grid import MOMENTUM, POSITION, Grid, Wave, initial_wave, to_momentum
from ...exact.levels import Level, Levels, excited
from ...exact.measurement import Snapshot
from ...exact.propagator import PotentialFunction, Propagator
from ...observables import builder
from ...rerun import Rerun, Values
from .work import Work

UNWATCHED = 1.0  # as a tolerance: any probability may come near the grid's ends
_LOOSEST = 1e-2  # the tolerance of a level, however small its population


@dataclass(frozen=True)
class Run:
    values: Values  # arrays (times, *grid) by observable
    at_edge: float  # the most probability that came near an end; if unwatched, at the last time
    last_wave: Wave  # of the lowest level
    outer_levels: Values  # what the levels beyond `Levels.inner` change in the values


@dataclass(frozen=True)
class _Course:
    """What the waves of one run share."""

    single: Propagator
    outputs: NDArray[np.int64]
    footprint: Footprint | None
    # For a run at a longer step: from the job's steps between two outputs, the steps that replace them.
    longer: Callable[[int], tuple[Propagator, int]] | None = None


class Runner(Work):
    def __init__(
        self,
        problem: Problem,
        potential: PotentialFunction,
        heartbeat: Callable[[float], None],
        most_work: float,
        levels: Levels | None = None,
    ) -> None:
        super().__init__(problem, heartbeat, levels, most_work)
        self.potential = potential
        self.time, self._levels_done = 0.0, 0

    def run(
        self,
        grid: Grid,
        tolerance: float = UNWATCHED,
        footprint: Footprint | None = None,
        *,
        coarse: Rerun | None = None,
    ) -> Run:
        problem, levels, self.time = self.problem, self.levels, 0.0
        self.spend(grid, self.setup_cost)
        ground, single = initial_wave(problem, grid), Propagator(problem, grid, self.potential, tolerance)
        course = _Course(single, problem.output_steps, footprint)
        if coarse:
            course = _Course(single, coarse.outputs, None, self._longer_steps(grid, coarse))
        inner, outer = self._zeros(course), self._zeros(course)
        at_edge, watched = 0.0, tolerance < UNWATCHED
        # The high levels come first, since they are the first to leave a grid.
        for number, level in reversed(list(enumerate(levels.kept))):
            self._levels_done = len(levels.kept) - 1 - number
            if watched:
                single.tolerance, single.worst = min(tolerance / level.population, _LOOSEST), 0.0
            if footprint:
                footprint.begin_level(level.population, ground=number == 0)
            wave = self._add_level(ground, level, course, inner if number < levels.inner else outer)
            at_edge += level.population * (single.worst if watched else single.near_ends(wave))
        values = {name: inner[name] + outer[name] for name in inner}
        for name, series in values.items():
            if not np.isfinite(series).all():
                raise EngineError(f"{name!r} overflows on the grid of the method exact")
        share = sum(level.population for level in levels.kept[: levels.inner])
        return Run(values, at_edge, wave, {name: values[name] - inner[name] / share for name in values})

    def _longer_steps(self, grid: Grid, coarse: Rerun) -> Callable[[int], tuple[Propagator, int]]:
        @cache
        def over(steps: int) -> tuple[Propagator, int]:
            count = coarse.count(steps)
            longer = replace(self.problem, step=self.problem.step * steps / count)
            return Propagator(longer, grid, self.potential, UNWATCHED), count

        return over

    def _zeros(self, course: _Course) -> Values:
        return {
            o.name: np.zeros((len(course.outputs), *o.grid_shape), complex if o.traits.complex else float)
            for o in self.problem.observables
        }

    def _add_level(self, ground: Wave, level: Level, course: _Course, values: Values) -> Wave:
        """Propagate the level ψ, and Aψ beside it for each operator A. Returns ψ at the last time."""
        problem, grid = self.problem, course.single.grid
        self.spend(grid, self.start_cost(level.quanta))
        initial = excited(ground, level, problem, grid)
        start = Snapshot(initial, grid, initial, course.single.potential, self.symbols)
        starts = {node: start.acted_on(terms) for node, terms in self.operators.items()}
        propagate = self.coarse_waves if course.longer else self.waves
        beside = [propagate(acted.initial, replace(course, footprint=None)) for acted in starts.values()]
        for row, (wave, *others) in enumerate(zip(propagate(initial, course), *beside, strict=True)):
            acted = {
                node: starts[node]._replace(wave=other) for node, other in zip(starts, others, strict=True)
            }
            phase = cmath.exp(1j * level.energy * course.outputs[row] * problem.step / problem.epsilon)
            snapshot = replace(start, wave=wave, acted=acted, level_phase=phase)
            for observable in problem.observables:
                self.spend(grid, self.output_cost / len(values))
                values[observable.name][row] += level.population * builder(observable, "on_grid")(
                    snapshot, observable
                )
            if course.footprint:
                course.footprint.note_output(snapshot)
            del snapshot
        return wave

    def waves(self, initial: Wave, course: _Course) -> Iterator[Wave]:
        """The wave at each output time. The next step uses it up."""
        propagator, footprint = course.single, course.footprint
        propagator.watch(initial, POSITION)
        propagator.watch(to_momentum(initial), MOMENTUM)
        wave, step = initial.copy(), 0
        for output in course.outputs:
            while step < output:
                if footprint:
                    footprint.note_step(step, wave)
                step += 1
                wave = self.step(wave, propagator, step)
            yield wave
        if footprint:
            footprint.note_step(step, wave)

    def coarse_waves(self, initial: Wave, course: _Course) -> Iterator[Wave]:
        assert course.longer is not None
        yield (wave := initial.copy())
        for start, end in pairwise(course.outputs.tolist()):
            propagator, count = course.longer(end - start)
            for _ in range(count):
                wave = self.step(wave, propagator, end)
            yield wave

    def step(self, wave: Wave, propagator: Propagator, arrival: int) -> Wave:
        self.time = arrival * self.problem.step
        share = (self._levels_done + arrival / self.problem.steps) / len(self.levels.kept)
        self.spend(propagator.grid, self.step_cost, share)
        return propagator.step(wave)
