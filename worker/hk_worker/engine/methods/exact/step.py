"""The time step's error of a solution on a grid.

A run at twice the step costs half a run, and serves while the error still goes as the step's power. Where it
may not, the job is solved again at a finer step.
"""

import numpy as np

from hk_client.model import paths
from hk_client.model.kinds import INTEGRATORS
from hk_client.statistics.evidence import NOTICEABLE
from hk_client.statistics.step import MOST_DIVISOR

from ...errors import EngineError
from ...exact.grid import Grid
from .runner import Run, Runner, Values
from .search import Found, find_grid

_FEWEST_STEPS = 8
_LINEAR = 0.1  # the share of a curve up to which its error follows from the run at twice the step
# With so few outputs, waves this far apart may give the same values by chance.
_FEW_OUTPUTS, _FAR_APART = 8, 0.7
_FASTER = 1.3  # than the root mean square of the speed, for the fast part of the packet
_HOPPED_OVER = 1e-3  # radians, at twice the step
_SPILT = 1e-4  # probability near the grid's ends, which shows that twice the step is unstable


def step_shifts(
    runner: Runner, found: Found, smaller: Grid, rough: Run, errors: Values
) -> tuple[Values, int]:
    """Each value less that at a vanishing step, and `Sums.step_divisor`. `rough` ran on `smaller`."""
    problem, values = runner.problem, found.run.values
    if not problem.steps:
        return {name: np.zeros_like(x) for name, x in values.items()}, 1
    shifts: Values = {}
    divisor, sure = _scout(runner, found), False
    if problem.steps >= _FEWEST_STEPS and divisor <= 2:
        hops = 2 * problem.step * max(map(abs, problem.fractions)) * _FASTER * found.footprint.speeds
        shifts, sure = _from_doubled(runner, smaller, rough, errors)
        sure &= found.refinement.hopped_over(hops) < _HOPPED_OVER
    if sure or divisor > MOST_DIVISOR:
        return shifts, divisor
    ratio = max(divisor, 2)
    finer = Runner(
        problem.refined(ratio), runner.potential, lambda _: runner.heartbeat(runner.done), runner.levels
    )
    try:
        fine = find_grid(finer, found.grid).run.values
    except EngineError:  # past the limits: only the rougher estimate is left, or a warning
        return shifts, divisor if shifts else 2 * MOST_DIVISOR
    left = float(ratio) ** -INTEGRATORS[problem.integrator].order
    return {name: (values[name] - fine[name]) / (1 - left) for name in values}, divisor


def _scout(runner: Runner, found: Found) -> int:
    problem = runner.problem
    if not (found.footprint.path and paths.may_hide_features(problem)):
        return 1
    q, speed = map(np.array, zip(*found.footprint.path, strict=True))
    widths = np.sqrt(problem.epsilon / problem.state.width.diagonal())
    if (problem.step * found.footprint.speeds < widths).all():  # the packet is wider than a step's hop
        return 1
    shortest = problem.step / (2 * MOST_DIVISOR)
    step = paths.resolving_step(problem, runner.potential, q[..., None], speed[:, None], shortest)
    return paths.step_divisor(problem, step)


def _from_doubled(runner: Runner, grid: Grid, single: Run, errors: Values) -> tuple[Values, bool]:
    """The shifts, and whether they can be believed."""
    problem = runner.problem
    outputs = problem.output_steps
    # With an output at every step, every other one is enough.
    measured = (outputs % 2 == 0) | (problem.output_every > 1) | (outputs == problem.steps)
    try:
        double = runner.run(grid, doubled=outputs[measured])
    except EngineError:
        return {}, False
    gain, shifts, largest = 2 ** INTEGRATORS[problem.integrator].order - 1, {}, 0.0
    for name, values in single.values.items():
        shift = shifts[name] = np.zeros_like(values)
        shift[measured] = (double.values[name] - values[measured]) / gain
        between = np.flatnonzero(~measured)
        before, after = shift[between - 1], shift[between + 1]
        shift[between] = np.sign(before + after) * (np.abs(before) + np.abs(after)) / 2
        if np.abs(shift).max() > errors[name].max() and np.abs(values).max() > 100 * errors[name].max():
            largest = max(largest, np.abs(shift).max() / np.abs(values).max())
    apart = np.linalg.norm(double.last_wave - single.last_wave) > _FAR_APART
    # A higher order reaches the same gap between the two runs at a smaller error.
    doubts = [
        largest * gain > 3 * _LINEAR,
        apart and len(outputs) < _FEW_OUTPUTS,
        double.at_edge > max(_SPILT, 10 * single.at_edge) and largest > NOTICEABLE / 10,
    ]
    return shifts, not any(doubts)
