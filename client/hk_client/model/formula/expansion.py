"""A formula as a sum of terms whose Gaussian matrix elements have a closed form, plus what is left over.

Which terms there are depends on the tree's shape alone: a coefficient that happens to be zero stays.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from hk_client.model.formula import build
from hk_client.model.formula.build import Budget, FormulaError
from hk_client.model.formula.nodes import (
    Add,
    Call,
    Mul,
    Node,
    Number,
    Power,
    Variable,
    remembered,
    show,
    size,
    variables,
)

MAX_PRODUCTS = 100_000


@dataclass(frozen=True)
class Term:
    """coefficient · Π Lⁿ · exp(Σ c L), where each L is affine and is left unexpanded to keep digits."""

    coefficient: complex
    powers: tuple[tuple[Node, int], ...]
    exponent: tuple[tuple[complex, Node], ...]


@dataclass(frozen=True)
class Rest:
    """An additive term with no closed form; `coordinates` are the q that it holds, from 0."""

    node: Node
    coordinates: tuple[int, ...]
    text: str


@dataclass(frozen=True)
class Expansion:
    terms: tuple[Term, ...]
    rest: tuple[Rest, ...]


# A monomial is its (L, n) pairs and its (argument, multiple) pairs, both sorted by the node's serial number.
_Pairs: TypeAlias = tuple[tuple[int, Any], ...]
_Series: TypeAlias = dict[tuple[_Pairs, _Pairs], complex]

# f(x) = Σ weight · exp(multiple · x)
_EXPONENTIALS: dict[str, dict[complex, complex]] = {
    "exp": {1: 1},
    "cosh": {1: 0.5, -1: 0.5},
    "sinh": {1: 0.5, -1: -0.5},
    "cos": {1j: 0.5, -1j: 0.5},
    "sin": {1j: -0.5j, -1j: 0.5j},
}


def expansion_budget() -> Budget:
    return Budget(
        MAX_PRODUCTS, f"multiplying it out takes the job over the limit of {MAX_PRODUCTS:,} products"
    )


def expand(node: Node, budget: Budget | None = None) -> Expansion:
    expander = _Expander(budget or expansion_budget())
    closed, rest = [], []
    for part in expander.summands(node):
        if _is_closed(part):
            closed.append(part)
        else:
            coordinates = sorted(variable.index for variable in variables(part) if variable.kind == "q")
            text = show(part)
            rest.append(Rest(part, tuple(coordinates), text if len(text) <= 120 else text[:119] + "…"))
    return Expansion(expander.terms(_total(expander.series(part) for part in closed)), tuple(rest))


@remembered
def is_affine(node: Node) -> bool:
    match node:
        case Add(terms):
            return all(map(is_affine, terms))
        case Mul(factors):
            varying = [factor for factor in factors if not isinstance(factor, Number)]
            return len(varying) == 1 and is_affine(varying[0])
    return isinstance(node, Number | Variable)


def slopes(node: Node) -> dict[Variable, float]:
    """∂L/∂x for each variable x of the affine node L."""
    return dict(_slopes(node))


@remembered
def _slopes(node: Node) -> dict[Variable, float]:
    scale, node = _unscaled(node)
    if isinstance(node, Variable):
        return {node: scale}
    found: dict[Variable, float] = {}
    for term in node.terms if isinstance(node, Add) else ():
        for variable, slope in _slopes(term).items():
            found[variable] = found.get(variable, 0.0) + scale * slope
    return found


def _unscaled(node: Node) -> tuple[float, Node]:
    if not isinstance(node, Mul):
        return 1.0, node
    scale = math.prod(factor.value for factor in node.factors if isinstance(factor, Number))
    return scale, build.multiply(*(factor for factor in node.factors if not isinstance(factor, Number)))


@remembered
def _is_closed(node: Node) -> bool:
    match node:
        case Add(parts) | Mul(parts):
            return all(map(_is_closed, parts))
        case Power(Call("exp", argument), _):
            return is_affine(argument)
        case Power(base, exponent):
            return exponent >= 0 and exponent == int(exponent) and _is_closed(base)
        case Call(function, argument):
            return function in _EXPONENTIALS and is_affine(argument)
    return True


def _total(parts: Iterator[_Series]) -> _Series:
    total: _Series = {}
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] = total.get(monomial, 0) + coefficient
    return total


def _merged(left: _Pairs, right: _Pairs) -> _Pairs:
    if not left or not right:
        return left or right
    counts: Counter[int] = Counter(dict(left))
    counts.update(dict(right))
    return tuple(sorted((serial, count) for serial, count in counts.items() if count))


class _Expander:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.serials: dict[Node, int] = {}
        self.known: dict[Node, _Series] = {}

    def serial(self, node: Node) -> int:
        return self.serials.setdefault(node, len(self.serials))

    def summands(self, node: Node) -> Iterator[Node]:
        """Parts that add up to `node`; those with no closed form hold as few variables as they can."""
        waiting = [node]
        while waiting:
            node = waiting.pop()
            parts = None if _is_closed(node) else self.split(node)
            if parts is None:
                yield node
            else:
                self.budget.spend()
                waiting += reversed(parts)

    def split(self, node: Node) -> tuple[Node, ...] | None:
        if isinstance(node, Add):
            return node.terms
        held = variables(node)
        # Splitting can part singularities that cancel, so a term that quadrature can take stays whole.
        if len(held) <= 3 and all(v.kind == "q" for v in held):
            scale = node.factors[0] if isinstance(node, Mul) and len(node.factors) == 2 else None
            if not isinstance(scale, Number):
                return None
        factors = node.factors if isinstance(node, Mul) else (node,)
        self.budget.spend(len(factors))
        for place, factor in enumerate(factors):
            base, n = (factor.base, factor.exponent) if isinstance(factor, Power) else (factor, 1)
            if isinstance(base, Add) and n >= 1 and n == int(n):
                others = [*factors[:place], *factors[place + 1 :]]
                others += [build.power(base, int(n) - 1)] if n > 1 else []
                self.budget.spend(len(base.terms) * (1 + sum(map(size, others))))
                return tuple(build.multiply(term, *others) for term in base.terms)
        return None

    def series(self, node: Node) -> _Series:
        if node not in self.known:
            self.known[node] = self._series(node)
        return self.known[node]

    def _series(self, node: Node) -> _Series:
        if isinstance(node, Number):
            return {((), ()): node.value}
        if is_affine(node):
            return self.affine_power(node, 1)
        match node:
            case Add(terms):
                return _total(self.series(term) for term in terms)
            case Mul(factors):
                return self.product([self.series(factor) for factor in factors])
            case Power(Call("exp", argument), exponent):
                return {((), ((self.serial(argument), float(exponent)),)): 1}
            case Power(base, exponent):
                if is_affine(base):
                    return self.affine_power(base, int(exponent))
                return self.product([self.series(base)] * int(exponent))
        assert isinstance(node, Call)
        serial = self.serial(node.argument)
        return {((), ((serial, c),)): weight for c, weight in _EXPONENTIALS[node.function].items()}

    def affine_power(self, node: Node, n: int) -> _Series:
        scale, node = _unscaled(node)
        return {(((self.serial(node), n),), ()): math.prod([scale] * n)}

    def product(self, factors: list[_Series]) -> _Series:
        result = factors[0]
        for factor in factors[1:]:
            self.budget.spend(len(result) * len(factor))
            previous, result = result, {}
            for (powers, exponent), a in previous.items():
                self.budget.spend(len(factor) * ((len(powers) + len(exponent)) // 8))
                for (more_powers, more_exponent), b in factor.items():
                    monomial = _merged(powers, more_powers), _merged(exponent, more_exponent)
                    result[monomial] = result.get(monomial, 0) + a * b
        return result

    def terms(self, series: _Series) -> tuple[Term, ...]:
        nodes, terms = list(self.serials), []
        for (powers, exponent), coefficient in series.items():
            if not cmath.isfinite(coefficient):
                raise FormulaError("a coefficient overflows when the formula is multiplied out")
            rates: dict[Node, complex] = {}
            for serial, multiple in exponent:
                scale, node = _unscaled(nodes[serial])
                rates[node] = rates.get(node, 0j) + multiple * scale
            factors = tuple((nodes[serial], n) for serial, n in powers)
            terms.append(Term(complex(coefficient), factors, tuple((c, node) for node, c in rates.items())))
        return tuple(terms)
