"""One run on one grid: the observables, and where the packet has been. It counts the work."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hk_client.model.formula.nodes import size
from hk_client.model.formula.ordering import Product
from hk_client.model.problem import Problem

from ...errors import EngineError
from ...exact.footprint import Footprint
from ...exact.grid import MOMENTUM, POSITION, Grid, Wave, initial_wave, to_momentum
from ...exact.measurement import Snapshot, ordered_symbols
from ...exact.propagator import PotentialFunction, Propagator
from ...observables import builder

MAX_POINTS = 1_500_000
# Work is counted in stages × points, not timed, so that every worker takes the same decisions.
MAX_WORK = 4e9
_CALL_OVERHEAD = 2000  # What a stage costs on the smallest grid, in points.
_BEAT_WORK = 1e6
UNWATCHED = 1.0  # as a tolerance: any probability may come near the grid's ends

Values: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Run:
    values: Values  # arrays (times, *grid) by observable
    at_edge: float  # the most probability that came near an end; if unwatched, at the last time
    last_wave: Wave


def _output_cost(problem: Problem, symbols: dict[str, list[Product]]) -> float:
    """The time that one output takes, in stages of propagation."""
    cost = 0.7 + sum(builder(observable, "grid_cost") for observable in problem.observables)
    for product in itertools.chain(*symbols.values()):
        transforms = math.prod(n + 1 for n in Counter(product.indices).values()) if product.indices else 0
        cost += 0.1 + 0.03 * size(product.function) + transforms
    return cost


class Runner:
    def __init__(
        self, problem: Problem, potential: PotentialFunction, heartbeat: Callable[[float], None]
    ) -> None:
        self.problem = problem
        self.potential = potential
        self.heartbeat = heartbeat
        self.symbols = ordered_symbols(problem)
        self.step_cost = len(problem.fractions)
        self.output_cost = _output_cost(problem, self.symbols)
        self.setup_cost = 5 + 2 * len(problem.state.coefficients)
        self.spent = self.next_beat = self.done = self.time = 0.0
        self.progress = (0.0, 1.0)  # the share that is done at the next run's start and end

    def work(self, grid: Grid) -> float:
        outputs = math.ceil(self.problem.steps / self.problem.output_every) + 1
        stages = self.setup_cost + self.problem.steps * self.step_cost + outputs * self.output_cost
        return stages * (grid.points + _CALL_OVERHEAD)

    def load(self, grid: Grid) -> float:
        """The share of the limits that one run takes."""
        return max(self.work(grid) / MAX_WORK, grid.points / MAX_POINTS)

    def check_affordable(self, grid: Grid, smaller: Grid, cause: str) -> None:
        needs = f"too large for exact: it needs a grid of at least {grid} points {cause}"
        if grid.points > MAX_POINTS:
            raise EngineError(f"{needs}, and the limit is {MAX_POINTS:,} points; use herman_kluk")
        if self.spent + self.work(grid) + self.work(smaller) > MAX_WORK:
            raise EngineError(
                f"{needs}, and {self.problem.steps:,} steps on it are over the limit of a few minutes; "
                "take fewer steps or outputs, or use herman_kluk"
            )

    def run(
        self,
        grid: Grid,
        tolerance: float = UNWATCHED,
        footprint: Footprint | None = None,
        *,
        doubled: NDArray[np.int64] | None = None,
    ) -> Run:
        """With `doubled`, it takes steps of twice the length, and measures after so many of the job's."""
        problem, self.time = self.problem, 0.0
        self.spend(grid, self.setup_cost)
        initial = initial_wave(problem, grid)
        propagator = Propagator(problem, grid, self.potential, tolerance)
        outputs = problem.output_steps if doubled is None else doubled
        values: Values = {
            o.name: np.empty((len(outputs), *o.grid_shape), complex if o.traits.complex else float)
            for o in problem.observables
        }
        if doubled is None:
            waves = self.waves(initial, propagator, footprint)
        else:
            waves = self.doubled_waves(initial, propagator, outputs)
        for row, wave in enumerate(waves):
            snapshot = Snapshot(wave, grid, initial, propagator.potential, self.symbols)
            for observable in problem.observables:
                self.spend(grid, self.output_cost / len(values))
                values[observable.name][row] = builder(observable, "on_grid")(snapshot, observable)
            if footprint:
                footprint.note_output(snapshot)
            del snapshot
        for name, series in values.items():
            if not np.isfinite(series).all():
                raise EngineError(f"{name!r} overflows on the grid of the method exact")
        return Run(values, propagator.worst if tolerance < UNWATCHED else propagator.near_ends(wave), wave)

    def waves(self, initial: Wave, propagator: Propagator, footprint: Footprint | None) -> Iterator[Wave]:
        """The wave at each output time. The next step uses it up."""
        propagator.watch(initial, POSITION)
        propagator.watch(to_momentum(initial), MOMENTUM)
        wave, step = initial.copy(), 0
        for output in self.problem.output_steps:
            while step < output:
                if footprint:
                    footprint.note_step(step, wave)
                step += 1
                wave = self.step(wave, propagator, step)
            yield wave
        if footprint:
            footprint.note_step(step, wave)

    def doubled_waves(self, initial: Wave, single: Propagator, outputs: NDArray[np.int64]) -> Iterator[Wave]:
        """An odd number of steps ends with a single one, taken on a copy."""
        longer = replace(self.problem, step=2 * self.problem.step)
        double, wave, step = Propagator(longer, single.grid, self.potential, UNWATCHED), initial.copy(), 0
        for output in outputs:
            while step + 2 <= output:
                step += 2
                wave = self.step(wave, double, step)
            yield wave if step == output else self.step(wave.copy(), single, output)

    def step(self, wave: Wave, propagator: Propagator, arrival: int) -> Wave:
        self.time = arrival * self.problem.step
        self.spend(propagator.grid, self.step_cost, arrival / self.problem.steps)
        return propagator.step(wave)

    def spend(self, grid: Grid, stages: float, share: float = 0.0) -> None:
        start, end = self.progress
        self.spent += stages * (grid.points + _CALL_OVERHEAD)
        self.done = max(self.done, start + (end - start) * share)  # A restart does not turn the bar back.
        if self.spent >= self.next_beat:
            self.next_beat = self.spent + _BEAT_WORK
            self.heartbeat(self.done)
