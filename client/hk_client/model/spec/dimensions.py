"""The dimensions that a formula gives its plain parameters and its coordinates, from those with units.

If V is an energy, Euler's relation Σ d·θ ∂V/∂θ = d(V)·V holds at every point, for each base dimension. The
sum runs over the parameters and coordinates θ, with their exponents d, and is linear in the unknown ones.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hk_client.model import units
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import size
from hk_client.model.formula.parser import parse
from hk_client.model.problem import Array, Plugin, Problem
from hk_client.model.spec.potentials import Expression

COORDINATES = "q"  # No parameter has this name.
_MOST_WORK = 30_000  # nodes × parameters: the formula is read twice for each parameter
_NUDGE = 1e-5
_TOLERANCE = 1e-4


def inferred(
    potential: Expression, problem: Problem, known: Mapping[str, units.Dimension]
) -> dict[str, units.Dimension]:
    """The dimensions of the names that are not `known`, as far as the formula fixes them.

    A number written in the formula counts as a pure one. Where it is not, the exponents are given as 0.
    """
    names = [name for name, value in potential.parameters.items() if np.array(value).dtype == float]
    if isinstance(problem.potential, Plugin) or size(problem.potential) * len(names) > _MOST_WORK:
        return {}
    spread = np.sqrt(problem.epsilon / problem.state.width.diagonal())
    points = np.random.default_rng(0).uniform(-1, 1, (3 * len(names) + 8, problem.dimension))
    q = (problem.state.q[0] + points * np.minimum(spread, 0.3)).T
    columns = {name: _response(potential, name, q) for name in [*names, COORDINATES]}
    value = evaluate(problem.potential, q)
    unknown = [name for name, column in columns.items() if name not in known and column.any()]
    if not unknown or not np.isfinite([value, *columns.values()]).all() or not value.any():
        return {}
    matrix = np.array([columns[name] for name in unknown]).T
    exponents = [
        _solved(
            matrix,
            own * value - sum(known[name][base] * columns[name] for name in known if name in columns),
            value,
        )
        for base, own in enumerate(units.ENERGY[:2])
    ]
    return {name: units.Dimension(*pair) for name, *pair in zip(unknown, *exponents, strict=True)}


def _response(potential: Expression, name: str, q: Array) -> Array:
    """θ ∂V/∂θ, or 0 for a parameter that cannot vary, such as the end of a sum."""

    def value(factor: float) -> Any:
        changed = (
            {} if name == COORDINATES else {name: (factor * np.array(potential.parameters[name])).tolist()}
        )
        node = parse(potential.formula, len(q), potential.parameters | changed)
        return evaluate(node, q if changed else factor * q)

    try:
        with np.errstate(all="ignore"):
            return np.asarray((value(1 + _NUDGE) - value(1 - _NUDGE)) / (2 * _NUDGE))
    except ValueError:
        return np.zeros(q.shape[1])


def _solved(matrix: Array, right: Array, value: Array) -> list[float]:
    """The exponents, in halves; 0 for those that the equations contradict or leave open."""
    norms = np.linalg.norm(matrix, axis=0)
    inverse = np.linalg.pinv(matrix / norms, rcond=1e-7)
    found = inverse @ right / norms
    fixed = abs((inverse @ matrix / norms).diagonal() - 1) < _TOLERANCE
    holds = np.linalg.norm(matrix @ found - right) < _TOLERANCE * (
        np.linalg.norm(value) + np.linalg.norm(right)
    )
    halves = np.round(2 * found) / 2
    return [float(x) + 0.0 for x in np.where(holds & fixed & (abs(found - halves) < 0.01), halves, 0)]
