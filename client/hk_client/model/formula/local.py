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


class Arithmetic(NamedTuple):
    """What a kind of scalar needs besides + and *. The engine has one for its traced values."""

    number: Callable[[float], Any]
    call: Callable[[str, Any], Any]  # one of the formulas' functions, or sech
    power: Callable[[Any, float], Any]


_OTHERS: dict[str, Callable[[Any], Any]] = {
    "sech": lambda x: 1 / np.cosh(x),
    "erf": math.erf,
    "atan": np.arctan,
    "asinh": np.arcsinh,
}
FLOATS = Arithmetic(np.float64, lambda name, x: np.float64((_OTHERS.get(name) or getattr(np, name))(x)), pow)


def _slopes(function: str, x: Any, f: Any, using: Arithmetic) -> tuple[Any, Any]:
    """f′ and f″ at x, where the function has the value f."""
    _, call, power = using
    match function:
        case "exp":
            return f, f
        case "log":
            return power(x, -1), -1.0 * power(x, -2)
        case "sin":
            return call("cos", x), -1.0 * f
        case "cos":
            return -1.0 * call("sin", x), -1.0 * f
        case "sinh" | "cosh":
            return call("cosh" if function == "sinh" else "sinh", x), f
        case "tan":
            return (slope := 1.0 + f * f), 2.0 * f * slope
        case "tanh":
            return (slope := power(call("sech", x), 2)), -2.0 * f * slope
        case "atan":
            return (slope := power(1.0 + x * x, -1)), -2.0 * x * slope * slope
        case "asinh":
            return (slope := power(1.0 + x * x, -0.5)), -1.0 * x * power(slope, 3)
        case "erf":
            return (slope := 2 / math.sqrt(math.pi) * call("exp", -1.0 * x * x)), -2.0 * x * slope
    raise NotImplementedError(f"no derivative of {function}")


def derivatives(node: Node, q: ArrayLike) -> Local:
    """Of a formula in q alone, at the point q. Outside a function's domain they are NaN."""
    point = np.asarray(q, dtype=np.float64)
    with np.errstate(all="ignore"):
        value, slopes, curvatures = Differentiator(point, FLOATS).jet(node)
    gradient, hessian = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for i, slope in slopes.items():
        gradient[i] = slope
    for (i, j), curvature in curvatures.items():
        hessian[i, j] = hessian[j, i] = curvature
    return Local(float(value), gradient, hessian)


class Jet(NamedTuple):
    """Sparse, since most terms of a large formula hold few coordinates. Curvatures have i ≥ j."""

    value: Any
    slopes: dict[int, Any]
    curvatures: dict[tuple[int, int], Any]


class Differentiator:
    """Carries derivatives forward through a tree, each shared part once."""

    def __init__(self, point: Any, using: Arithmetic) -> None:
        self.point = point
        self.using = using
        self.known: dict[Node, Jet] = {}

    def jet(self, node: Node) -> Jet:
        if node not in self.known:
            self.known[node] = self._jet(node)
        return self.known[node]

    def _jet(self, node: Node) -> Jet:
        number, call, power = self.using
        match node:
            case Number(value, _):
                return Jet(number(value), {}, {})
            case Variable(_, index):
                return Jet(self.point[index], {index: 1.0}, {})
            case Add(terms):
                jets = list(map(self.jet, terms))
                return _linear(sum((jet.value for jet in jets), 0.0), [(1.0, jet) for jet in jets])
            case Mul(factors):
                return reduce(_product, map(self.jet, factors))
            case Power(Call("cosh", argument), exponent) if exponent < 0:
                # By way of cosh, the derivatives would be ∞/∞ far from a barrier.
                inner, n = self.jet(argument), float(exponent)
                f, t = power(call("sech", inner.value), -n), call("tanh", inner.value)
                return _chain(inner, f, n * f * t, n * f * (1.0 + (n - 1) * t * t))
            case Power(base, exponent):
                inner, n = self.jet(base), float(exponent)
                x = inner.value
                return _chain(inner, power(x, n), n * power(x, n - 1), n * (n - 1) * power(x, n - 2))
            case Call(function, argument):
                inner = self.jet(argument)
                f = call(function, inner.value)
                return _chain(inner, f, *_slopes(function, inner.value, f, self.using))


def _linear(value: Any, parts: list[tuple[Any, Jet]]) -> Jet:
    """`value`, with the derivatives of Σ weight · jet."""
    total = Jet(value, {}, {})
    for weight, jet in parts:
        for i, slope in jet.slopes.items():
            total.slopes[i] = total.slopes.get(i, 0.0) + weight * slope
        for pair, curvature in jet.curvatures.items():
            total.curvatures[pair] = total.curvatures.get(pair, 0.0) + weight * curvature
    return total


def _with_outer(total: Jet, weight: Any, a: Jet, b: Jet) -> Jet:
    """`total`, with weight · (∇a ∇bᵀ + ∇b ∇aᵀ) added to its Hessian."""
    for i, left in a.slopes.items():
        for j, right in b.slopes.items():
            pair = max(i, j), min(i, j)
            total.curvatures[pair] = total.curvatures.get(pair, 0.0) + weight * left * right * (
                1.0 + (i == j)
            )
    return total


def _product(a: Jet, b: Jet) -> Jet:
    return _with_outer(_linear(a.value * b.value, [(b.value, a), (a.value, b)]), 1.0, a, b)


def _chain(inner: Jet, value: Any, slope: Any, curvature: Any) -> Jet:
    return _with_outer(_linear(value, [(slope, inner)]), 0.5 * curvature, inner, inner)
