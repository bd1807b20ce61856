"""What is known of a job's step before any sample is run again."""

import numpy as np

from hk_client.model import paths
from hk_client.model.formula.local import derivatives
from hk_client.model.indices import evenly_spread
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Plugin, Problem
from hk_client.statistics.step import MOST_DIVISOR

from ..measures.base import Measure
from ..propagation.propagator import Tick
from ..vector.graph import LANES

_PATH_POINTS = 128


def needed_divisor(measure: Measure, tick: Tick) -> int:
    """By how much the step must be divided to meet all that lies on the way of a few typical trajectories."""
    system, problem = measure.system, measure.problem
    if not paths.may_hide_features(problem):
        return 1
    propagator, points = system.propagator(measure.carry, measure.sides), []
    propagator.start(system.state.draw_wigner(np.random.default_rng(0), LANES)[0])
    for step in evenly_spread(problem.steps + 1, min(_PATH_POINTS, 2 + problem.steps // 8)):
        propagator.advance(int(step), tick)
        points.append(np.where(np.isfinite(propagator.health()[0]), propagator.points(), np.nan))
    q, p = np.split(np.array(points), 2, axis=1)
    speed = np.sqrt((1 / problem.masses) @ p**2)
    shortest = problem.step / (2 * MOST_DIVISOR)
    return paths.step_divisor(
        problem, paths.resolving_step(problem, system.potential.values, q, speed, shortest)
    )


def phase_error(problem: Problem) -> float:
    """c (ωh)ⁿ ωT: the radians by which the fastest oscillation at the start is off by the end."""
    squares: np.ndarray = (problem.state.width.diagonal() / problem.masses) ** 2
    if not isinstance(problem.potential, Plugin):
        hessian = np.nan_to_num(derivatives(problem.potential, problem.state.q[0]).hessian)
        squares = np.linalg.eigvalsh(hessian / np.sqrt(np.outer(problem.masses, problem.masses)))
    angle, integrator = problem.step * np.sqrt(np.abs(squares).max()), INTEGRATORS[problem.integrator]
    return float(integrator.frequency_error * angle ** (integrator.order + 1) * problem.steps)
