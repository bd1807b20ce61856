"""A formula's value, gradient and Hessian at one point, exact to rounding, with NumPy alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power, Variable

Array = NDArray[np.float64]


class Local(NamedTuple):
    value: float
    gradient: Array  # (D,)
    hessian: Array  # (D, D)


def _sech2(x: Any) -> Any:
    return np.cosh(x) ** -2


# f, f′ and f″.
_DERIVATIVES: dict[str, Callable[[Any], tuple[Any, Any, Any]]] = {
    "exp": lambda x: (np.exp(x),) * 3,
    "log": lambda x: (np.log(x), 1 / x, -1 / x**2),
    "sin": lambda x: (np.sin(x), np.cos(x), -np.sin(x)),
    "cos": lambda x: (np.cos(x), -np.sin(x), -np.cos(x)),
    "tan": lambda x: (np.tan(x), np.cos(x) ** -2, 2 * np.tan(x) / np.cos(x) ** 2),
    "sinh": lambda x: (np.sinh(x), np.cosh(x), np.sinh(x)),
    "cosh": lambda x: (np.cosh(x), np.sinh(x), np.cosh(x)),
    "tanh": lambda x: (np.tanh(x), _sech2(x), -2 * np.tanh(x) * _sech2(x)),
    "atan": lambda x: (np.arctan(x), 1 / (1 + x**2), -2 * x / (1 + x**2) ** 2),
    "asinh": lambda x: (np.arcsinh(x), (1 + x**2) ** -0.5, -x * (1 + x**2) ** -1.5),
    "erf": lambda x: (
        np.float64(math.erf(x)),
        2 / math.sqrt(math.pi) * np.exp(-(x**2)),
        -4 / math.sqrt(math.pi) * x * np.exp(-(x**2)),
    ),
}


def derivatives(node: Node, q: ArrayLike) -> Local:
    """Of a formula in q alone, at the point q. Outside a function's domain they are NaN."""
    point = np.asarray(q, dtype=np.float64)
    with np.errstate(all="ignore"):
        value, slopes, curvatures = _Differentiator(point).jet(node)
    gradient, hessian = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for i, slope in slopes.items():
        gradient[i] = slope
    for (i, j), curvature in curvatures.items():
        hessian[i, j] = hessian[j, i] = curvature
    return Local(float(value), gradient, hessian)


class _Jet(NamedTuple):
    """Sparse, since most terms of a large formula hold few coordinates. Curvatures have i ≥ j."""

    value: Any
    slopes: dict[int, Any]
    curvatures: dict[tuple[int, int], Any]


class _Differentiator:
    def __init__(self, point: Array) -> None:
        self.point = point
        self.known: dict[Node, _Jet] = {}

    def jet(self, node: Node) -> _Jet:
        if node not in self.known:
            self.known[node] = self._jet(node)
        return self.known[node]

    def _jet(self, node: Node) -> _Jet:
        match node:
            case Number(value, _):
                return _Jet(np.float64(value), {}, {})
            case Variable(_, index):
                return _Jet(self.point[index], {index: 1.0}, {})
            case Add(terms):
                jets = list(map(self.jet, terms))
                return _linear(sum(jet.value for jet in jets), [(1.0, jet) for jet in jets])
            case Mul(factors):
                return reduce(_product, map(self.jet, factors))
            case Power(Call("cosh", argument), exponent) if exponent < 0:
                # By way of cosh, the derivatives would be ∞/∞ far from a barrier.
                inner, n = self.jet(argument), float(exponent)
                f, t = np.cosh(inner.value) ** n, np.tanh(inner.value)
                return _chain(inner, f, n * f * t, n * f * (1 + (n - 1) * t**2))
            case Power(base, exponent):
                inner, n = self.jet(base), float(exponent)
                x = inner.value
                return _chain(inner, x**n, n * x ** (n - 1), n * (n - 1) * x ** (n - 2))
            case Call(function, argument):
                inner = self.jet(argument)
                return _chain(inner, *_DERIVATIVES[function](inner.value))


def _linear(value: Any, parts: list[tuple[Any, _Jet]]) -> _Jet:
    """`value`, with the derivatives of Σ weight · jet."""
    total = _Jet(value, {}, {})
    for weight, jet in parts:
        for i, slope in jet.slopes.items():
            total.slopes[i] = total.slopes.get(i, 0.0) + weight * slope
        for pair, curvature in jet.curvatures.items():
            total.curvatures[pair] = total.curvatures.get(pair, 0.0) + weight * curvature
    return total


def _with_outer(total: _Jet, weight: Any, a: _Jet, b: _Jet) -> _Jet:
    """`total`, with weight · (∇a ∇bᵀ + ∇b ∇aᵀ) added to its Hessian."""
    for i, left in a.slopes.items():
        for j, right in b.slopes.items():
            pair = max(i, j), min(i, j)
            total.curvatures[pair] = total.curvatures.get(pair, 0.0) + weight * left * right * (1 + (i == j))
    return total


def _product(a: _Jet, b: _Jet) -> _Jet:
    return _with_outer(_linear(a.value * b.value, [(b.value, a), (a.value, b)]), 1.0, a, b)


def _chain(inner: _Jet, value: Any, slope: Any, curvature: Any) -> _Jet:
    return _with_outer(_linear(value, [(slope, inner)]), curvature / 2, inner, inner)
