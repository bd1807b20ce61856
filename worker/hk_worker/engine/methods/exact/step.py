"""The time step's error on a grid: by a run at up to four times the step, or else at a finer one."""

from collections.abc import Iterator

import numpy as np

from hk_client.model import paths
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem
from hk_client.statistics.evidence import NOTICEABLE
from hk_client.statistics.step import MOST_DIVISOR

from ...checks.scout import phase_error
from ...errors import EngineError
from ...exact.grid import Grid
from ...rerun import FEWEST_STEPS, Rerun, Values, evenly_thinned, largest_share, ratio_within
from .runner import Run, Runner
from .search import Found, find_grid

_LINEAR = 0.1  # the largest gap to a run at over twice the step, and the phase error that is expected of it
_LONGEST_STRIDE, _SLACK = 4, 3e-4  # of the outputs that the second run measures, and of a curve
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
            if _scatters(problem, found, largest_share(shifts, values, errors)):
                slower = coarse.gain(problem) / (coarse.ratio**2 - 1)
                shifts = {name: slower * x for name, x in shifts.items()}
            break
    if sure or divisor > MOST_DIVISOR:
        return shifts, divisor
    ratio = max(divisor, 2)
    finer = Runner(
        problem.refined(ratio),
        runner.potential,
        lambda _: runner.heartbeat(runner.done),
        runner.most_work,
        runner.levels,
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


def _scatters(problem: Problem, found: Found, share: float) -> bool:
    """Whether the kicks' own rhythm may cause an error of this share, which falls more slowly than h⁴.

    Kicks h apart give or take the energy 2πε/h, wherever the potential has detail that supplies the momentum.
    """
    if INTEGRATORS[problem.integrator].order <= 2:
        return False
    h, before = problem.step * max(map(abs, problem.fractions)), found.footprint.speeds
    after = np.sqrt(before**2 + 4 * np.pi * problem.epsilon / (problem.masses * h))
    return found.refinement.hopped_over(h * (before + after) / 2) ** 2 > share


def _coarse_runs(problem: Problem, found: Found, divisor: int) -> Iterator[Rerun]:
    """The cheapest that is likely to serve, and then the one at twice the step."""
    if problem.steps < FEWEST_STEPS or divisor > 2:
        return
    order, values = INTEGRATORS[problem.integrator].order, found.run.values
    slack = {name: _SLACK * np.abs(x).max() for name, x in values.items()}
    measured, phase = evenly_thinned(problem, values, slack, _LONGEST_STRIDE), phase_error(problem)
    twice, *longer = sorted({ratio_within(int(measured[1]), most) for most in (2, 3, 4)})
    for ratio in reversed(longer if divisor == 1 else []):
        if phase * ratio**order < _LINEAR and not _hops_over(problem, found, ratio):
            yield Rerun(measured, ratio)
            break
    yield Rerun(measured, twice)


def _from_coarse(
    runner: Runner, grid: Grid, single: Run, errors: Values, coarse: Rerun
) -> tuple[Values, bool]:
    """The shifts, and whether they can be believed."""
    problem = runner.problem
    try:
        longer = runner.run(grid, coarse=coarse)
    except EngineError:
        return {}, False
    shifts = coarse.shifts(problem, single.values, longer.values)
    largest = largest_share(shifts, single.values, errors)
    apart = np.linalg.norm(longer.last_wave - single.last_wave) > _FAR_APART
    doubts = [
        not coarse.is_linear(problem, largest, _LINEAR),
        apart and len(problem.output_steps) < _FEW_OUTPUTS,
        longer.at_edge > max(_SPILT, 10 * single.at_edge) and largest > NOTICEABLE / 10,
    ]
    return shifts, not any(doubts)
