"""Bounds on a formula over all real q and p, by interval arithmetic. They hold, but need not be tight."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power, remembered

Interval = tuple[float, float]

_EVERYTHING = (-math.inf, math.inf)
_RISING: dict[str, Callable[[float], float]] = {
    "exp": np.exp,
    "tanh": np.tanh,
    "atan": np.arctan,
    "erf": math.erf,
    "sinh": np.sinh,
}


@remembered
def value_range(node: Node) -> Interval:
    with np.errstate(all="ignore"):
        low, high = _range(node)
    return (float(low), float(high)) if low <= high else _EVERYTHING


def _range(node: Node) -> Interval:
    match node:
        case Number(value, _):
            return value, value
        case Add(terms):
            lows, highs = zip(*map(value_range, terms), strict=True)
            return sum(lows), sum(highs)
        case Mul(factors):
            return reduce(_product, map(value_range, factors))
        case Power(base, exponent):
            return _power(value_range(base), float(exponent))
        case Call("sin" | "cos", _):
            return -1.0, 1.0
        case Call("cosh", argument):
            low, high = _modulus(value_range(argument))
            return np.cosh(low), np.cosh(high)
        case Call(function, argument) if function in _RISING:
            low, high = value_range(argument)
            return _RISING[function](low), _RISING[function](high)
    return _EVERYTHING


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _modulus(interval: Interval) -> Interval:
    low, high = interval
    return max(low, -high, 0.0), max(-low, high)


def _power(base: Interval, exponent: float) -> Interval:
    if exponent % 2 != 1:
        base = _modulus(base)
    elif exponent < 0 and base[0] <= 0 <= base[1]:
        return _EVERYTHING
    ends = np.array(base) ** exponent
    return ends.min(), ends.max()
