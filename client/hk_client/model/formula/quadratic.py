"""A formula's terms of degree two at most, as arrays. A dense Hessian has too many to treat one by one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from hk_client.model.formula import build
from hk_client.model.formula.expansion import is_affine, slopes
from hk_client.model.formula.nodes import Add, Mul, Node, Number, Power, Variable

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Quadratic:
    """value + gradient·δ + δᵀ hessian δ/2, where δ is the distance from a centre."""

    value: float
    gradient: Array
    hessian: Array

    def moved(self, by: Array) -> Quadratic:
        """The same function about a centre that lies so much further."""
        change = self.hessian @ by
        return Quadratic(
            self.value + float(by @ (self.gradient + change / 2)), self.gradient + change, self.hessian
        )

    def formula(self, centre: Array) -> Node:
        """In q. Entries of the Hessian that are zero are left out, so that uncoupled coordinates stay so."""
        x = [build.add([Variable("q", j), Number(-float(c), f"@centre[{j}]")]) for j, c in enumerate(centre)]
        terms: list[Node] = [Number(float(self.value), "@value")]
        terms += (build.multiply(Number(float(g), f"@slope[{j}]"), x[j]) for j, g in enumerate(self.gradient))
        for i, j in np.argwhere(np.tril(self.hessian)):
            factor = Number(float(self.hessian[i, j]) / (1 + (i == j)), f"@curvature[{i}][{j}]")
            terms.append(build.multiply(factor, x[i], x[j]))
        return build.add(terms)


def beyond_quadratic(node: Node) -> Node | None:
    """The sum of the other terms, or None if there are none."""
    rest = [
        term if scale == 1 else build.multiply(build.literal(scale), term)
        for scale, term in _scaled_terms(node)
        if _affine_factors(term) is None
    ]
    return build.add(rest) if rest else None


def quadratic_part(node: Node, centre: Array, dimension: int) -> Quadratic:
    """About `centre`, which holds q, or q and then p."""
    value, gradient, half = 0.0, np.zeros(len(centre)), np.zeros((len(centre), len(centre)))
    line = cache(lambda factor: affine_form(factor, centre, dimension))
    for scale, term in _scaled_terms(node):
        if (factors := _affine_factors(term)) is None:
            continue
        (a, left), (b, right) = [*map(line, factors), (1.0, {}), (1.0, {})][:2]
        value += scale * a * b
        for j, slope in right.items():
            gradient[j] += scale * a * slope
        for i, slope in left.items():
            gradient[i] += scale * b * slope
            for j, other in right.items():
                half[i, j] += scale * slope * other
    return Quadratic(value, gradient, half + half.T)


def affine_form(node: Node, centre: Array, dimension: int) -> tuple[float, dict[int, float]]:
    """An affine node's value at `centre`, and its slopes by their place in (q, p)."""

    def place(variable: Variable) -> int:
        return variable.index + dimension * (variable.kind == "p")

    @cache
    def value(part: Node) -> float:
        match part:
            case Number():
                return part.value
            case Variable():
                return float(centre[place(part)])
            case Add(terms):
                return math.fsum(map(value, terms))
            case Mul(factors):
                return math.prod(map(value, factors))
        raise ValueError("the formula is not affine")

    return value(node), {place(variable): slope for variable, slope in slopes(node).items()}


@lru_cache(maxsize=4)  # The check, the cost model and the engine all ask.
def _scaled_terms(node: Node) -> list[tuple[float, Node]]:
    """Terms that add up to the node, each once and without its constant factor. Zeros are left out."""
    sums: dict[Node, dict[Node, float]] = {}  # A named part may be met many times.

    def scales(part: Node) -> dict[Node, float]:
        if isinstance(part, Mul) and isinstance(first := part.factors[0], Number):
            inner = part.factors[1] if len(part.factors) == 2 else Mul(part.factors[1:])
            return {term: first.value * scale for term, scale in scales(inner).items()}
        if not isinstance(part, Add):
            return {part: 1.0}
        if part not in sums:
            total: dict[Node, float] = {}
            for summand in part.terms:
                for term, scale in scales(summand).items():
                    total[term] = total.get(term, 0.0) + scale
            sums[part] = total
        return sums[part]

    return [(scale, term) for term, scale in scales(node).items() if scale != 0]


def _affine_factors(term: Node) -> tuple[Node, ...] | None:
    """One or two affine factors whose product is the term, if it has such."""
    factors: tuple[Node, ...] = (term,)
    if isinstance(term, Power) and term.exponent == 2:
        factors = (term.base, term.base)
    elif isinstance(term, Mul):
        factors = term.factors
    return factors if len(factors) <= 2 and all(map(is_affine, factors)) else None
