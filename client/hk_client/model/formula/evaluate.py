"""The value of a tree on NumPy arrays."""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.model.formula.nodes import (
    Add,
    Call,
    Mul,
    Node,
    Number,
    Power,
    Variable,
    children,
    distinct,
    remembered,
)

# A shared part up to this deep is computed again: keeping its array would cost more in memory.
_SHALLOW = 2


def evaluate(node: Node, q: Any, p: Any = None) -> NDArray[Any]:
    """`node` at the points whose coordinate j is q[j], real or complex.

    `q` and `p` are arrays (D, ...) or sequences of arrays that broadcast together. The result has the shape
    of all of them broadcast, also where `node` is constant. Outside a function's domain it is NaN.
    """
    with np.errstate(all="ignore"):
        value = np.asarray(_Evaluator(node, q, p).value(node))
    rows = [row for side in (q, p) if side is not None for row in _rows(side)]
    shape = np.broadcast_shapes(value.shape, *{np.shape(row) for row in rows})
    return np.array(np.broadcast_to(value, shape))


def _rows(side: Any) -> Any:
    return side.values() if isinstance(side, dict) else side


@remembered
def _reused(node: Node) -> frozenset[Node]:
    uses = Counter(child for part in distinct(node) for child in children(part))
    return frozenset(part for part, count in uses.items() if count > 1 and part.depth > _SHALLOW)


class _Evaluator:
    def __init__(self, root: Node, q: Any, p: Any) -> None:
        self.q, self.p = q, p
        self.reused = _reused(root)
        self.kept: dict[Node, Any] = {}

    def value(self, node: Node) -> Any:
        if node not in self.reused:
            return self._value(node)
        if node not in self.kept:
            self.kept[node] = self._value(node)
        return self.kept[node]

    def _value(self, node: Node) -> Any:
        match node:
            case Number(value, _):
                return value
            case Variable(kind, index):
                return np.asarray((self.q if kind == "q" else self.p)[index]) * 1.0
            case Add(terms):
                return reduce(operator.add, map(self.value, terms))
            case Mul(factors):
                return reduce(operator.mul, map(self.value, factors))
            case Power(base, exponent):
                return self.value(base) ** (int(exponent) if exponent == int(exponent) else float(exponent))
            case Call(function, argument):
                return (_RENAMED.get(function) or getattr(np, function))(self.value(argument))


def _erf(z: Any) -> Any:
    """erf z = 1 − exp(−z²) w(iz) for Re z ≥ 0, with Weideman's rational series for Faddeeva's w."""
    if not np.iscomplexobj(z):
        return np.vectorize(math.erf, otypes=[float])(z)
    terms = 48
    scale = math.sqrt(terms / math.sqrt(2))
    angles = np.arange(1 - 2 * terms, 2 * terms) * math.pi / (2 * terms)
    t = scale * np.tan(angles / 2)
    series = np.cos(np.outer(np.arange(terms, 0, -1), angles)) @ (np.exp(-(t**2)) * (scale**2 + t**2))
    sign = np.where(np.real(z) < 0, -1, 1)
    z = sign * z
    polynomial = np.polyval(series / (4 * terms), (scale - z) / (scale + z))
    w = 2 * polynomial / (scale + z) ** 2 + 1 / (math.sqrt(math.pi) * (scale + z))
    return sign * (1 - np.exp(-(z**2)) * w)


_RENAMED: dict[str, Callable[[Any], Any]] = {"atan": np.arctan, "asinh": np.arcsinh, "erf": _erf}
