"""Finds a grid that holds the packet, and estimates the grid's error from a second, smaller one."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hk_client.model.formula.nodes import size
from hk_client.model.formula.ordering import Product
from hk_client.model.problem import Array, Problem
from hk_client.model.spec import JobSpec
from hk_client.statistics.sums import Sums

from ..errors import EngineError
from ..exact.grid import MOMENTUM, POSITION, Grid, initial_wave, to_momentum
from ..exact.measurement import Snapshot, ordered_symbols
from ..exact.propagator import Escape, PotentialFunction, Propagator
from ..observables import builder
from ..system import System

MAX_POINTS = 1_500_000
MAX_OUTPUT = 2_000_000
# Work is counted in stages × points, not timed, so that every worker takes the same decisions.
MAX_WORK = 4e9
_CALL_OVERHEAD = 2000  # What a stage costs on the smallest grid, in points.
_BEAT_WORK = 1e6

_GROWTH = 0.1  # The share of a range by which an end moves out when the packet reaches it.
_MARGIN = 0.04  # The share by which every end of the second grid lies further in.

Values: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Solution:
    """Arrays (times, *grid) by observable. `errors` is the grid's error, and leaves out the time step's."""

    values: Values
    errors: dict[str, Array]
    notes: dict[str, Any]


def run_batch(spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
    problem = spec.problem()
    solution = solve(problem, System(problem).potential.values, report)
    arrays = {
        name: np.stack([x.real, x.imag, np.abs(solution.errors[name])]) for name, x in solution.values.items()
    }
    return Sums(1, 0.0, solution=arrays, notes=solution.notes)


def solve(
    problem: Problem, potential: PotentialFunction, heartbeat: Callable[[float], None] | None = None
) -> Solution:
    """`potential` takes q (D, n) to V (n,). `heartbeat` gets the share that is done, and may raise."""
    if problem.output_size > MAX_OUTPUT:
        raise EngineError(
            f"exact can return {MAX_OUTPUT:,} numbers, and this job asks for {problem.output_size:,}; "
            "raise time.output_every or use fewer grid points"
        )
    runner = _Runner(problem, potential, heartbeat or (lambda _: None))
    grid, restarts, cause = Grid.around_state(problem), 0, "to hold the initial state"
    while True:
        smaller = grid.shrunk(_MARGIN)
        runner.check_affordable(grid, smaller, cause)
        tolerance = _tolerance(runner.work(grid), grid.points)
        share = runner.work(grid) / (runner.work(grid) + runner.work(smaller))
        try:
            with np.errstate(all="ignore"):
                values, at_edge = runner.run(grid, tolerance, 0, share)
                rough, _ = runner.run(smaller, 1, share, 1)
            break
        except Escape as escape:
            side, j, _end = np.argwhere(escape.ends)[0]
            cause = f"since the packet leaves a smaller one in {'qp'[side]}{j + 1} by t = {runner.time:.6g}"
            grid, restarts = grid.widened(_GROWTH * escape.ends), restarts + 1
    notes = {
        "points": list(grid.shape),
        "position_range": grid.bounds[POSITION].tolist(),
        "momentum_range": grid.bounds[MOMENTUM].tolist(),
        "edge_probability": at_edge,
        "restarts": restarts,
    }
    return Solution(values, {name: _error(rough[name], values[name], problem) for name in values}, notes)


def _tolerance(work: float, points: int) -> float:
    """The probability allowed in a guard band. Digits are given up only where they are dear."""
    load = max(work / MAX_WORK, points / MAX_POINTS)
    return 1e-12 if load < 0.005 else 1e-9 if load < 0.05 else 1e-6


def _error(rough: NDArray[Any], values: NDArray[Any], problem: Problem) -> Array:
    """Twice the largest gap between the two grids so far, since they may cross by chance, plus rounding."""
    gap = abs(values - rough).reshape(len(values), -1).max(axis=1)
    rounding = 1e-15 * (10 + problem.output_steps) * abs(values).max()
    error = 2 * np.maximum.accumulate(gap) + rounding
    return np.broadcast_to(error.reshape(-1, *[1] * (values.ndim - 1)), values.shape).copy()


def _output_cost(problem: Problem, symbols: dict[str, list[Product]]) -> float:
    """The time that one output takes, in stages of propagation."""
    cost = 0.7 + sum(builder(observable, "grid_cost") for observable in problem.observables)
    for product in itertools.chain(*symbols.values()):
        transforms = math.prod(n + 1 for n in Counter(product.indices).values()) if product.indices else 0
        cost += 0.1 + 0.03 * size(product.function) + transforms
    return cost


class _Runner:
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

    def work(self, grid: Grid) -> float:
        outputs = math.ceil(self.problem.steps / self.problem.output_every) + 1
        stages = self.setup_cost + self.problem.steps * self.step_cost + outputs * self.output_cost
        return stages * (grid.points + _CALL_OVERHEAD)

    def check_affordable(self, grid: Grid, smaller: Grid, cause: str) -> None:
        needs = f"too large for exact: it needs a grid of at least {grid} points {cause}"
        if grid.points > MAX_POINTS:
            raise EngineError(f"{needs}, and the limit is {MAX_POINTS:,} points; use herman_kluk")
        if self.spent + self.work(grid) + self.work(smaller) > MAX_WORK:
            raise EngineError(
                f"{needs}, and {self.problem.steps:,} steps on it are over the limit of a few minutes; "
                "take fewer steps or outputs, or use herman_kluk"
            )

    def run(self, grid: Grid, tolerance: float, start: float, end: float) -> tuple[Values, float]:
        """The observables, and the most probability that came near an end. Progress is `start` to `end`."""
        problem, self.time = self.problem, 0.0
        self.spend(grid, self.setup_cost, start)
        initial = initial_wave(problem, grid)
        propagator = Propagator(problem, grid, self.potential, tolerance)
        propagator.watch(initial, POSITION)
        propagator.watch(to_momentum(initial), MOMENTUM)
        outputs = problem.output_steps
        values: Values = {
            o.name: np.empty(
                (len(outputs), *o.grid_shape),
                complex if o.traits.complex else float,
            )
            for o in problem.observables
        }
        wave, step = initial.copy(), 0
        for row, output in enumerate(outputs):
            while step < output:
                step += 1
                self.time = step * problem.step
                self.spend(grid, self.step_cost, start + (end - start) * step / problem.steps)
                wave = propagator.step(wave)
            snapshot = Snapshot(wave, grid, initial, propagator.potential, self.symbols)
            for observable in problem.observables:
                self.spend(grid, self.output_cost / len(values), start)
                values[observable.name][row] = builder(observable, "on_grid")(snapshot, observable)
            del snapshot
        for name, series in values.items():
            if not np.isfinite(series).all():
                raise EngineError(f"{name!r} overflows on the grid of the method exact")
        return values, propagator.worst

    def spend(self, grid: Grid, stages: float, done: float) -> None:
        self.spent += stages * (grid.points + _CALL_OVERHEAD)
        self.done = max(self.done, done)  # A restart does not turn the progress bar back.
        if self.spent >= self.next_beat:
            self.next_beat = self.spent + _BEAT_WORK
            self.heartbeat(self.done)
