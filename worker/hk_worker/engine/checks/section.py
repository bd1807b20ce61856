"""A job's most anharmonic coordinates as a small job of their own, with the others held where they start."""

from dataclasses import replace
from functools import cache

import numpy as np

from hk_client.model.formula import build
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power, Variable
from hk_client.model.problem import Problem, State

_DISTANCES = np.geomspace(0.25, 400, 48)  # in the packet's standard deviations
_QUANTA = 2  # of energy above the centre's, which the packet's edge has


def most_anharmonic(problem: Problem, potential: Node, count: int) -> np.ndarray:
    """Those along which the potential departs most from a parabola, as far as the packet can go."""
    state, size = problem.state, problem.dimension
    widths, warmth = state.width.diagonal(), 0.0 if state.temperature is None else state.temperature.max()
    offsets = np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
    moves = np.diag(np.sqrt(problem.epsilon / (2 * widths)))[:, :, None] * offsets
    cuts = evaluate(potential, state.q[0][:, None, None] + moves)
    quantum = problem.epsilon * widths / problem.masses
    energies = state.p[0] ** 2 / (2 * problem.masses) + (_QUANTA + state.quanta) * quantum + _QUANTA * warmth
    departures, middle = np.zeros(size), len(_DISTANCES)
    for j, cut in enumerate(cuts - cuts[:, middle, None]):
        allowed = np.isfinite(cut) & (cut <= energies[j])
        left, right = (int(np.cumprod(side).sum()) for side in (allowed[middle::-1], allowed[middle:]))
        x, y = (row[max(middle - left, 0) : middle + right + 1] for row in (offsets, cut))
        if len(x) > 3 and np.isfinite(y).all():
            departures[j] = np.abs(np.polynomial.Polynomial.fit(x, y, 2)(x) - y).max()
    return np.sort(np.argsort(-departures, kind="stable")[:count])


def section(problem: Problem, potential: Node, coordinates: np.ndarray) -> Problem:
    """Of a superposition, the first term stands for all. It raises FormulaError where V is undefined."""
    state, block = problem.state, np.ix_(coordinates, coordinates)
    places = {int(j): place for place, j in enumerate(coordinates)}

    @cache
    def held(node: Node) -> Node:
        match node:
            case Number():
                return node
            case Variable(kind, j):
                return Variable(kind, places[j]) if j in places else Number(state.q[0, j], f"held q{j + 1}")
            case Add(terms):
                return build.add(map(held, terms))
            case Mul(factors):
                return build.multiply(*map(held, factors))
            case Power(base, exponent):
                return build.power(held(base), float(exponent))
            case Call(function, argument):
                return build.call(function, held(argument))
        raise TypeError(f"unknown part of a formula: {node!r}")

    part = State(
        "hermite" if state.quanta[coordinates].any() else "gaussian",
        state.width[block],
        np.ones(1, complex),
        state.q[:1, coordinates],
        state.p[:1, coordinates],
        state.quanta[coordinates],
        None if state.temperature is None else state.temperature[coordinates],
    )
    return replace(
        problem,
        dimension=len(coordinates),
        masses=problem.masses[coordinates],
        frozen_width=problem.frozen_width[block],
        potential=held(potential),
        state=part,
    )
