"""A cut through a job's potential along one coordinate, with the initial packet on it."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite import hermval

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Array, Problem

_POINTS = 241
# Distances from the packet, in its standard deviations.
_MARGIN, _NEIGHBOUR, _OPEN_SIDE, _FARTHEST = 4, 15, 20, 400


class Cut(NamedTuple):
    q: Array
    potential: Array  # NaN where it is undefined
    packet: Array  # the density along the line, with a largest value of 1
    energy: float  # V at the packet's centre, plus the kinetic energy of its motion along the line


def cut(problem: Problem, potential: Node, axis: int) -> Cut:
    """Through the centre of the state's first term, and as far as the packet can go classically."""
    state = problem.state

    def along(x: Array) -> Array:
        points = np.repeat(state.q[0][:, None], len(x), axis=1)
        points[axis] = x
        return points

    centres, spread = state.q[:, axis], _spread(problem, axis)
    kinetic = state.p[0, axis] ** 2 / (2 * problem.masses[axis])
    energy = float(evaluate(potential, along(centres[:1]))[0] + kinetic)
    zero_point = problem.epsilon * state.width[axis, axis] / (2 * problem.masses[axis])
    distances, ends = spread * np.geomspace(0.1, _FARTHEST, 200), []
    for edge, sign in (centres.min(), -1), (centres.max(), 1):
        allowed = evaluate(potential, along(edge + sign * distances)) <= energy + zero_point
        # A neighbouring well is in view, since the packet may tunnel there.
        passed = distances[allowed & (distances < _NEIGHBOUR * spread)].max(initial=0)
        walls = distances[~allowed & (distances > passed)]
        ends.append(edge + sign * (_MARGIN * spread + (walls[0] if len(walls) else _OPEN_SIDE * spread)))
    # More points around the packet, which may be far narrower than the well.
    near = centres[:8, None] + _MARGIN * spread * np.linspace(-1, 1, 81)
    x = np.union1d(np.linspace(ends[0], ends[1], _POINTS), near)
    density = _density(problem, along(x), axis)
    return Cut(x, evaluate(potential, along(x)), density / density.max(), energy)


def _spread(problem: Problem, axis: int) -> float:
    state = problem.state
    if state.temperature is not None:
        size = problem.dimension
        return float(np.linalg.inv(problem.oscillator.wigner_covariance[:size, :size])[axis, axis] ** -0.5)
    return float(np.sqrt(problem.epsilon * (state.quanta[axis] + 0.5) / state.width[axis, axis]))


def _density(problem: Problem, points: Array, axis: int) -> Array:
    """|ψ₀|² up to a factor. The other coordinates' Hermite polynomials are constant on the line."""
    state, epsilon = problem.state, problem.epsilon
    x = points[axis] - state.q[0, axis]
    if state.temperature is not None:
        return np.exp(-0.5 * (x / _spread(problem, axis)) ** 2)
    wave = np.zeros(len(x), dtype=complex)
    for coefficient, q, p in zip(state.coefficients, state.q, state.p, strict=True):
        offset = points - q[:, None]
        wave += coefficient * np.exp(
            (1j * p @ offset - (offset * (state.width @ offset)).sum(axis=0) / 2) / epsilon
        )
    wave *= hermval(x * np.sqrt(state.width[axis, axis] / epsilon), [0] * int(state.quanta[axis]) + [1])
    return (abs(wave) / abs(wave).max()) ** 2
