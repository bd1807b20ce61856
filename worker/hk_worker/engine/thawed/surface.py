"""A potential's value, gradient and Hessian at one point. Nothing is compiled, so D may be large."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np
import symengine

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.local import derivatives
from hk_client.model.formula.nodes import Node, Number
from hk_client.model.formula.quadratic import Quadratic, beyond_quadratic, quadratic_part
from hk_client.model.problem import Plugin, Problem

from ..plugins import PluginPotential
from ..potentials import Symbolic, coordinate, suits_symengine

_PLUGIN_NUMBERS = 1 << 22  # A plugin may return a Hessian for every point, so it gets few points at a time.


class Anharmonicity(Protocol):
    def values(self, q: np.ndarray) -> np.ndarray:
        """At the points q[coordinate, point]."""

    def expansion(self, q: np.ndarray) -> Quadratic:
        """About the one point q."""


class Surface:
    """V = `quadratic`, about the initial centre, + `rest`, which is None for a quadratic potential."""

    def __init__(self, problem: Problem) -> None:
        size, self._centre = problem.dimension, problem.state.q[0]
        self.rest: Anharmonicity | None
        if isinstance(problem.potential, Plugin):
            self.quadratic = Quadratic(0.0, np.zeros(size), np.zeros((size, size)))
            self.rest = _Plugin(problem.potential, problem)
        else:
            self.quadratic = quadratic_part(problem.potential, self._centre, size)
            node = beyond_quadratic(problem.potential)
            if node is None:
                self.rest = None
            else:
                self.rest = _Formula(node, size) if suits_symengine(node) else _Nested(node)

    def expansions(self, q: np.ndarray) -> tuple[Quadratic, Quadratic]:
        """About q: of V, and of the rest alone."""
        assert self.rest is not None
        own, rest = self.quadratic.moved(q - self._centre), self.rest.expansion(q)
        whole = Quadratic(own.value + rest.value, own.gradient + rest.gradient, own.hessian + rest.hessian)
        return whole, rest


class _Formula:
    def __init__(self, node: Node, dimension: int) -> None:
        self._node, self._dimension = node, dimension
        q = [coordinate(j) for j in range(dimension)]
        place = {symbol: j for j, symbol in enumerate(q)}
        value = _WithNumbers().expression(node)
        # Term by term, since each holds few of the coordinates.
        parts: list[list[symengine.Expr]] = [[] for _ in q]
        for term in value.args if value.is_Add else [value]:
            for symbol in term.free_symbols:
                parts[place[symbol]].append(term.diff(symbol))
        gradient = [symengine.Add(*part) for part in parts]
        entries = [
            (i, j)
            for i, slope in enumerate(gradient)
            for j in sorted(map(place.__getitem__, slope.free_symbols))
        ]
        entries = [(i, j) for i, j in entries if j <= i]
        self._rows, self._columns = np.array(entries, dtype=int).reshape(-1, 2).T
        outputs = [value, *gradient, *(gradient[i].diff(q[j]) for i, j in entries)]
        self._function: Callable[[np.ndarray], np.ndarray] = symengine.Lambdify(
            q, outputs, backend="lambda", cse=True
        )

    def values(self, q: np.ndarray) -> np.ndarray:
        return evaluate(self._node, q)

    def expansion(self, q: np.ndarray) -> Quadratic:
        found, size = self._function(q), self._dimension
        hessian = np.zeros((size, size))
        hessian[self._rows, self._columns] = hessian[self._columns, self._rows] = found[1 + size :]
        return Quadratic(found[0], found[1 : 1 + size], hessian)


class _Nested:
    """A formula with deeply shared parts, by the chain rule."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def values(self, q: np.ndarray) -> np.ndarray:
        return evaluate(self._node, q)

    def expansion(self, q: np.ndarray) -> Quadratic:
        return Quadratic(*derivatives(self._node, q))


class _WithNumbers(Symbolic):
    """No code is cached by a formula's shape here, so its numbers can stay numbers."""

    def expression(self, node: Node) -> symengine.Expr:
        return symengine.RealDouble(node.value) if isinstance(node, Number) else super().expression(node)


class _Plugin:
    def __init__(self, plugin: Plugin, problem: Problem) -> None:
        self._plugin = PluginPotential(plugin, problem.dimension)
        self._plugin.check(problem)

    def values(self, q: np.ndarray) -> np.ndarray:
        most = max(1, _PLUGIN_NUMBERS // len(q) ** 2)
        return np.concatenate([self._plugin.values(q[:, k : k + most]) for k in range(0, q.shape[1], most)])

    def expansion(self, q: np.ndarray) -> Quadratic:
        value, gradient, hessian = self._plugin.evaluate(q[:, None], 2)
        return Quadratic(value[0], gradient[:, 0].copy(), hessian[:, :, 0].copy())
