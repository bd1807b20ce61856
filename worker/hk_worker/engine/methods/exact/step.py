"""The time step's error of a solution on a grid.

A run at two to four times the step costs a part of a run, and serves while the error still goes as the step's
power. Where it may not, the job is solved again at a finer step.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.model import paths
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem
from hk_client.statistics.evidence import NOTICEABLE
from hk_client.statistics.step import MOST_DIVISOR

from ...checks.scout import phase_error
from ...errors import EngineError
from ...exact.grid import Grid
from .runner import Coarse, Run, Runner, Values
from .search import Found, find_grid

_FEWEST_STEPS = 8
# The gap between the two runs, as a share of a curve, up to which the error follows from it: at twice the
# step, and at more. The last also bounds the phase error that is expected of the longer step.
_LINEAR, _LINEAR_BEYOND = 0.3, 0.1
# Outputs are left out of the coarse run only if so many remain, and these give the others to this share.
_FEWEST_MEASURED, _SMOOTH = 16, 0.03
# With so few outputs, waves this far apart may give the same values by chance.
_FEW_OUTPUTS, _FAR_APART = 8, 0.7
_FASTER = 1.3  # than the root mean square of the speed, for the fast part of the packet
_HOPPED_OVER, _HOPPED_BEYOND = 1e-3, 1e-7  # radians, at twice the step and at more
_SPILT = 1e-4  # probability near the grid's ends, which shows that the longer step is unstable


def step_shifts(
    runner: Runner, found: Found, smaller: Grid, rough: Run, errors: Values
) -> tuple[Values, int]:
    """Each value less that at a vanishing step, and `Sums.step_divisor`. `rough` ran on `smaller`."""
    problem, values = runner.problem, found.run.values
    if not problem.steps:
        return {name: np.zeros_like(x) for name, x in values.items()}, 1
    shifts: Values = {}
    divisor, sure = _scout(runner, found), False
    for coarse in _coarse_runs(problem, found, divisor):
        shifts, sure = _from_coarse(runner, smaller, rough, errors, coarse)
        if sure := sure and not _hops_over(problem, found, coarse.ratio):
            break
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


def _hops_over(problem: Problem, found: Found, ratio: float) -> bool:
    hops = ratio * problem.step * max(map(abs, problem.fractions)) * _FASTER * found.footprint.speeds
    return found.refinement.hopped_over(hops) >= (_HOPPED_OVER if ratio <= 2 else _HOPPED_BEYOND)


def _coarse_runs(problem: Problem, found: Found, divisor: int) -> Iterator[Coarse]:
    """The cheapest that is likely to serve, and then the one at twice the step."""
    if problem.steps < _FEWEST_STEPS or divisor > 2:
        return
    order, outputs = INTEGRATORS[problem.integrator].order, problem.output_steps
    least = 2 if problem.output_every == 1 else 1
    stride = next((n for n in range(4, least, -1) if _is_smooth(found.run.values, outputs, n)), least)
    measured = _thinned(outputs, stride)
    span, phase = int(measured[1]), phase_error(problem)
    twice, *longer = sorted({span / math.ceil(span / most) for most in (2, 3, 4)})
    for ratio in reversed(longer if divisor == 1 else []):
        if phase * ratio**order < _LINEAR_BEYOND and not _hops_over(problem, found, ratio):
            yield Coarse(measured, ratio)
            break
    yield Coarse(measured, twice)


def _thinned(outputs: NDArray[np.int64], stride: int) -> NDArray[np.int64]:
    """The last output always stays."""
    return np.union1d(outputs[::stride], outputs[-1:])


def _is_smooth(values: Values, outputs: NDArray[np.int64], stride: int) -> bool:
    measured = _thinned(outputs, stride)
    rows = outputs.searchsorted(measured)
    return len(rows) >= _FEWEST_MEASURED and all(
        np.abs(_between(x[rows], measured, outputs) - x).max()
        <= _SMOOTH * np.abs(x - x.mean(axis=0)).max() + _SMOOTH * NOTICEABLE * np.abs(x).max()
        for x in values.values()
    )


def _between(values: NDArray[Any], measured: NDArray[np.int64], outputs: NDArray[np.int64]) -> NDArray[Any]:
    """Linear interpolation along the first axis."""
    after = measured.searchsorted(outputs).clip(1)
    share = (measured[after] - outputs) / (measured[after] - measured[after - 1])
    found: NDArray[Any] = values[after] + (share * (values[after - 1] - values[after]).T).T
    return found


def _from_coarse(
    runner: Runner, grid: Grid, single: Run, errors: Values, coarse: Coarse
) -> tuple[Values, bool]:
    """The shifts, and whether they can be believed."""
    problem, outputs = runner.problem, runner.problem.output_steps
    try:
        longer = runner.run(grid, coarse=coarse)
    except EngineError:
        return {}, False
    gain, shifts, largest = coarse.ratio ** INTEGRATORS[problem.integrator].order - 1, {}, 0.0
    for name, values in single.values.items():
        known = (longer.values[name] - values[outputs.searchsorted(coarse.outputs)]) / gain
        # The modulus goes by itself, so that a turning phase does not hide it.
        direction, modulus = (_between(x, coarse.outputs, outputs) for x in (known, np.abs(known)))
        shifts[name] = np.sign(direction) * modulus
        if modulus.max() > errors[name].max() and np.abs(values).max() > 100 * errors[name].max():
            largest = max(largest, modulus.max() / np.abs(values).max())
    apart = np.linalg.norm(longer.last_wave - single.last_wave) > _FAR_APART
    doubts = [
        largest * gain > (_LINEAR if coarse.ratio <= 2 else _LINEAR_BEYOND),
        apart and len(outputs) < _FEW_OUTPUTS,
        longer.at_edge > max(_SPILT, 10 * single.at_edge) and largest > NOTICEABLE / 10,
    ]
    return shifts, not any(doubts)
