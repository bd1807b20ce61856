"""Solves a job on a grid, and estimates the errors of the grid and of the time step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.model.problem import Array, Problem
from hk_client.model.spec import JobSpec
from hk_client.planning.grids import MAX_WORK
from hk_client.statistics.sums import Sums

from ...errors import EngineError
from ...exact.grid import MOMENTUM, POSITION
from ...exact.propagator import PotentialFunction
from ...rerun import Values
from ...system import System
from .runner import Runner
from .search import MARGIN, find_grid
from .step import step_shifts

MAX_OUTPUT = 2_000_000
_SEARCHED, _COMPARED = 0.6, 0.85  # the share that is done after the search, and after the second grid


@dataclass(frozen=True)
class Solution:
    """Arrays (times, *grid) by observable. `errors` is the grid's error, and leaves out the time step's."""

    values: Values
    errors: dict[str, Array]
    step_shifts: Values  # the values less those at a vanishing step; empty if that is not known
    notes: dict[str, Any]


def run_batch(spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
    problem = spec.problem()
    solution = solve(problem, System(problem).potential.values, report)
    arrays = {
        name: np.stack([x.real, x.imag, np.abs(solution.errors[name])]) for name, x in solution.values.items()
    }
    shifts = {name: np.stack([x.real, x.imag]) for name, x in solution.step_shifts.items()}
    return Sums(1, 0.0, solution=arrays, notes=solution.notes, step_shifts=shifts)


def solve(
    problem: Problem,
    potential: PotentialFunction,
    heartbeat: Callable[[float], None] | None = None,
    most_work: float = MAX_WORK,
) -> Solution:
    """`potential` takes q (D, n) to V (n,). `heartbeat` gets the share that is done, and may raise."""
    if problem.output_size > MAX_OUTPUT:
        raise EngineError(
            f"exact can return {MAX_OUTPUT:,} numbers, and this job asks for {problem.output_size:,}; "
            "raise time.output_every or use fewer grid points"
        )
    runner = Runner(problem, potential, heartbeat or (lambda _: None), most_work)
    with np.errstate(all="ignore"):
        runner.progress = (0.0, _SEARCHED)
        found = find_grid(runner, runner.first_grid())
        grid, values, smaller = found.grid, found.run.values, found.grid.shrunk(MARGIN)
        runner.progress = (_SEARCHED, _COMPARED)
        rough = runner.run(smaller)
        phase, own = found.refinement.missed()
        errors = {
            name: _error(rough.values[name], x, found.run.outer_levels[name], problem, phase)
            + own.get(name, 0.0)
            for name, x in values.items()
        }
        runner.progress = (_COMPARED, 1.0)
        shifts, divisor = step_shifts(runner, found, smaller, rough, errors)
    notes = {
        "points": list(grid.shape),
        "position_range": grid.bounds[POSITION].tolist(),
        "momentum_range": grid.bounds[MOMENTUM].tolist(),
        "edge_probability": found.run.at_edge,
        "restarts": found.restarts,
    }
    return Solution(values, errors, shifts, notes | ({"step_divisor": divisor} if divisor > 1 else {}))


def _error(
    rough: NDArray[Any], values: NDArray[Any], outer: NDArray[Any], problem: Problem, phase: float
) -> Array:
    """Twice the largest gap between the two grids so far, since they may cross by chance.

    To that come rounding, and the `phase` that the potential may give the wave between the points of both.
    For a thermal state, the change that its `outer` levels make stands for those that are left out.
    """
    gap = (abs(values - rough) + abs(outer) / 2).reshape(len(values), -1).max(axis=1)
    share = 1e-15 * (10 + problem.output_steps) + 2 * phase * (problem.output_steps > 0)
    error = 2 * np.maximum.accumulate(gap) + share * abs(values).max()
    return np.broadcast_to(error.reshape(-1, *[1] * (values.ndim - 1)), values.shape).copy()
