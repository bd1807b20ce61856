"""Finds a grid that holds the packet, and that resolves the formulas wherever the packet goes."""

from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Problem

from ...errors import EngineError
from ...exact.footprint import Footprint
from ...exact.grid import Grid
from ...exact.propagator import Escape
from .refinement import Refinement
from .runner import Run, Runner

_GROWTH = 0.1  # The share of a range by which an end moves out when the packet reaches it.
# A small grid that has been outgrown several times grows faster, since restarts then cost more than points.
_FAST_GROWTH, _SLOW_RESTARTS, _SMALL_POINTS = 0.3, 4, 20_000
_LONG_AXIS, _HOPPED_OVER = 20_000, 1e-3  # points, and radians
MARGIN = 0.04  # The share by which every end of the second grid lies further in.


class Found(NamedTuple):
    grid: Grid
    run: Run
    footprint: Footprint
    refinement: Refinement
    restarts: int


def tolerance(load: float) -> float:
    """The probability allowed in a guard band. Digits are given up only where they are dear."""
    return 1e-12 if load < 0.005 else 1e-9 if load < 0.05 else 1e-6


def find_grid(runner: Runner, grid: Grid) -> Found:
    """It starts from `grid`, and raises EngineError at the limits."""
    restarts, cause = 0, "to hold the initial state"
    while True:
        runner.check_affordable(grid, grid.shrunk(MARGIN), cause)
        footprint = Footprint(runner.problem, grid, runner.symbols)
        try:
            run = runner.run(grid, tolerance(runner.load(grid)), footprint)
        except Escape as escape:
            side, j, _end = np.argwhere(escape.ends)[0]
            time = runner.problem.display.show("time", runner.time, 6)
            fast = restarts >= _SLOW_RESTARTS and grid.points < _SMALL_POINTS
            refinement = Refinement(runner, grid, footprint)
            if max(grid.shape) > _LONG_AXIS:
                _refuse_hopping(runner.problem, refinement, footprint)
            # A packet that has met an unresolved feature may be leaving for that reason alone.
            grid, cause = refinement.finer_grid() or (
                grid.widened((_FAST_GROWTH if fast else _GROWTH) * escape.ends),
                f"since the packet leaves a smaller one in {'qp'[side]}{j + 1} by t = {time}",
            )
        else:
            refinement = Refinement(runner, grid, footprint)
            if not (finer := refinement.finer_grid()):
                return Found(grid, run, footprint, refinement, restarts)
            grid, cause = finer
        restarts += 1


def _refuse_hopping(problem: Problem, refinement: Refinement, footprint: Footprint) -> None:
    """Kicks that lie further apart than the potential's detail throw parts of the wave to any speed.

    The grid would grow for minutes to hold them, and they are no part of the true answer.
    """
    step = problem.step
    while step > 1e-9 * problem.step and refinement.hopped_over(step * footprint.speeds) > _HOPPED_OVER:
        step /= 2
    if step < problem.step:
        raise EngineError(
            "the potential has detail that is finer than the packet's way in one step, which no grid can "
            f"mend; set time.step to {problem.display.show('time', step, 2)} or less, or smooth the potential"
        )
