"""Finds what a formula holds between two points: a thin barrier, a sharp step, a kink or a pole.

Evenly spread probes miss a feature that is thin enough. But such a feature lies where an inner part of the
formula vanishes, as q − c does in exp(−((q − c)/a)²), and inner parts are smooth. So those places are probed.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Add, Call, Mul, Node, Power, children, remembered, variables

Array = NDArray[np.float64]

_ROOT_ITERATIONS = 4
_KNOTS = np.linspace(0, 1, 4)
_GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly


@remembered
def inner_parts(node: Node) -> tuple[Node, ...]:
    """The parts that may change sign inside a function, a root or a denominator. A polynomial has none."""
    found: dict[Node, None] = {}
    seen: set[tuple[Node, bool]] = set()

    def visit(part: Node, inside: bool) -> None:
        if (part, inside) in seen or not variables(part):
            return
        seen.add((part, inside))
        # A product or a power vanishes only where one of its factors does.
        if inside and not isinstance(part, Mul | Power):
            found[part] = None
        polynomial = not isinstance(part, Call | Power) or (
            isinstance(part, Power) and part.exponent > 0 and part.exponent % 1 == 0
        )
        for child in children(part):
            if inside and isinstance(part, Add) and degree(part) == 1:
                break  # q − c has no feature at q = 0
            visit(child, inside or not polynomial)

    visit(node, False)
    return tuple(found)


@remembered
def degree(node: Node) -> float:
    """Of a polynomial as it is written; infinite for any other formula."""
    if not variables(node):
        return 0
    match node:
        case Add(terms):
            return max(map(degree, terms))
        case Mul(factors):
            return sum(map(degree, factors))
        case Power(base, exponent):
            return float(exponent) * degree(base) if exponent > 0 and exponent % 1 == 0 else np.inf
    return np.inf if isinstance(node, Call) else 1


def crossings(node: Node, start: Array, end: Array) -> tuple[NDArray[np.intp], Array]:
    """The segments start[:, n] → end[:, n] on which an inner part vanishes, and how far along each.

    A formula in p alone is read as one in q.
    """
    segments, shares = [np.empty(0, dtype=np.intp)], [np.empty(0)]
    for part in inner_parts(node):
        at_start, at_end = (evaluate(part, x, x) for x in (start, end))
        if not (crossed := np.flatnonzero(np.sign(at_start) * np.sign(at_end) < 0)).size:
            continue
        origin, way = start[:, crossed], end[:, crossed] - start[:, crossed]
        low, high = (
            np.stack([np.full(len(crossed), s), x[crossed]]) for s, x in ((0, at_start), (1, at_end))
        )
        for _ in range(1 if degree(part) == 1 else _ROOT_ITERATIONS):  # the rule of false position
            share = np.nan_to_num((low[0] * high[1] - high[0] * low[1]) / (high[1] - low[1]), nan=0.5)
            point = np.stack([share, evaluate(part, origin + share * way, origin + share * way)])
            same_side = np.sign(point[1]) == np.sign(low[1])
            low, high = np.where(same_side, point, low), np.where(same_side, high, point)
        segments.append(crossed)
        shares.append(share)
    return np.concatenate(segments), np.concatenate(shares)


def roughness(function: Callable[[Array], Array], node: Node | None, start: Array, end: Array) -> Array:
    """How far `function` departs from a cubic along each segment. `node` is its formula, if it has one."""
    count = start.shape[1]
    segments = np.repeat(np.arange(count), 4)
    shares: Array = np.arange(1.0, len(segments) + 1, dtype=np.float64) * _GOLDEN % 1
    with np.errstate(all="ignore"):
        if node is not None:
            crossed, along = crossings(node, start, end)
            segments, shares = np.append(segments, crossed), np.append(shares, along)
        knots = np.stack([function(start + s * (end - start)) for s in _KNOTS])
        cubic = (lagrange_weights(_KNOTS, shares) * knots[:, segments]).sum(axis=0)
        departure = np.abs(function(start[:, segments] + shares * (end - start)[:, segments]) - cubic)
    found = np.zeros(count)
    np.fmax.at(found, segments, departure)
    return found


def lagrange_weights(knots: Array, x: Array) -> Array:
    """[knot, point]: what each knot's value adds to the interpolating polynomial at x."""
    return np.stack(
        [
            np.prod([(x - other) / (knot - other) for other in knots if other != knot], axis=0)
            for knot in knots
        ]
    )
