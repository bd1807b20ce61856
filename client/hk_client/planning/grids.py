"""What the exact method costs one core. It finds its grid as it runs, so the grid is guessed here."""

import math

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Array, Plugin, Problem

# Work is counted in stages × points, not timed, so that every worker takes the same decisions.
MAX_WORK = 4e9
CALL_OVERHEAD = 2000  # what a stage costs on the smallest grid, in points
OUTPUT_STAGES = 0.7  # what an output costs before its observables, in stages

_A_POINT = 1.45e-8  # seconds for a stage
# The search for a grid, a second grid for its error, and a run at a longer step, in runs on the last grid.
_RUNS = 3.5
_SET_UP = 0.05  # seconds
_A_SYMBOL = 1.0  # stages for a formula in q and p
# The grid holds the packet out to where exp(−r²) is 1e-12, or 1e-7 if that makes a run dear.
_RADIUS, _DEAR_RADIUS, _DEAR_WORK = 5.5, 4.0, 1e7
_GUARDS = 1.2  # the bands beyond that widen each range by this factor
_LEFT_OUT = 1e-7  # of a thermal state's levels
_CUT_POINTS = 400


def _area(problem: Problem, potential: Node, j: int, reach: float, speed: float) -> float:
    """Of the box in (q_j, p_j) that the packet's edge can reach, moving along this coordinate alone.

    At first the packet extends by `reach` in q_j and by `speed` in p_j.
    """
    mass, momenta = problem.masses[j], np.abs(problem.state.p[:, j])

    def cut(offsets: Array) -> Array:
        q = np.repeat(problem.state.q.mean(axis=0)[:, None], len(offsets), axis=1)
        q[j] += offsets
        return np.nan_to_num(evaluate(potential, q).real, nan=np.inf, posinf=np.inf)

    # The packet's edge is an ellipse: far out in q or in p, but not in both.
    angles = np.linspace(0, math.pi, 9)
    edge = cut(reach * np.cos(angles)) + (momenta.max() + speed * np.sin(angles)) ** 2 / (2 * mass)
    energy, length, top, turns = edge.max(where=np.isfinite(edge), initial=-np.inf), 0.0, 0.0, False
    path = reach * np.append(0, np.geomspace(0.05, 1000, _CUT_POINTS))
    for side in (-1, 1):
        p = np.sqrt(2 * mass * np.maximum(energy - cut(side * path), 0))
        flight = np.cumsum(np.diff(path) * (path[1:] > reach) * mass / (p[1:] + 1e-300))
        last = int(np.searchsorted(flight, problem.steps * problem.step, side="right"))
        length, top = length + path[last], max(top, p[: last + 1].max())
        turns |= last < _CUT_POINTS and p[last + 1] == 0
    # A packet that only flies past needs no momenta of the other sign.
    return float(length * (2 * top if turns else top - (momenta.min() - speed)))


def _points(problem: Problem, radius: float) -> float:
    """N = Lq Lp/2πε for each coordinate."""
    state, points = problem.state, 1.0
    excited = 2 * state.quanta + 2 * _thermal_quanta(problem).max()
    spreads = np.sqrt(
        problem.epsilon * np.array([np.linalg.inv(state.width).diagonal(), state.width.diagonal()])
    )
    apart = np.array([np.ptp(state.q, axis=0), np.ptp(state.p, axis=0)]) / 2
    first, later = (np.sqrt(r**2 + excited) * spreads + apart for r in (_RADIUS, radius))
    for j in range(problem.dimension):
        area = 4 * first[:, j].prod()
        if isinstance(problem.potential, Plugin):
            area *= 4  # for want of better knowledge, each range doubles
        else:
            with np.errstate(all="ignore"):
                area = np.fmax(area, _area(problem, problem.potential, j, *later[:, j]))
        points *= _GUARDS**2 * float(area) / (2 * math.pi * problem.epsilon)
    return points


def _thermal_quanta(problem: Problem) -> Array:
    """The highest level of each mode that has a share in the state."""
    factors = np.clip(problem.oscillator.boltzmann_factors, 1e-300, 1 - 1e-9)
    return np.floor(math.log(_LEFT_OUT) / np.log(factors))


def grid_seconds(problem: Problem) -> float:
    waves = 1 + len({o.operator for o in problem.observables if o.operator is not None})
    output = OUTPUT_STAGES + sum(
        (o.at_time_t.traits.grid_cost + _A_SYMBOL * (o.symbol is not None)) * (4 if o.kind_of_b else 1)
        for o in problem.observables
    )
    stages = waves * problem.steps * len(problem.fractions) + len(problem.times) * output
    quanta = _thermal_quanta(problem)
    levels = max(1.0, np.prod(1 + quanta) / math.factorial(np.count_nonzero(quanta)))
    full, lean = (levels * stages * (_points(problem, r) + CALL_OVERHEAD) for r in (_RADIUS, _DEAR_RADIUS))
    work = _RUNS * min(full, max(lean, _DEAR_WORK))
    return _SET_UP + _A_POINT * float(np.fmin(work, 2 * MAX_WORK))  # beyond, the job is refused as it runs


def work_within(seconds: float) -> float:
    return seconds / _A_POINT
