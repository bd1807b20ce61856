"""A Weyl symbol as a sum of products f(q) pⁿ and g(p) qⁿ, whose operators can be applied on a grid."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from hk_client.model.formula import build
from hk_client.model.formula.build import Budget, FormulaError
from hk_client.model.formula.nodes import Add, Mul, Node, Power, Variable, distinct, show, size, variables

# The sorted indices of a monomial's factors, and its coefficient.
_Polynomial: TypeAlias = dict[tuple[int, ...], Node]


@dataclass(frozen=True)
class Product:
    """`function`, of variables of `kind`, times the other kind's variables with these `indices`."""

    kind: Literal["q", "p"]
    function: Node
    indices: tuple[int, ...]


def products(node: Node, budget: Budget) -> list[Product]:
    kinds = {variable.kind for variable in variables(node)}
    if len(kinds) < 2:
        return [Product("p" if "p" in kinds else "q", node, ())]
    if isinstance(node, Add):
        budget.spend()
        return [product for term in node.terms for product in products(term, budget)]
    for other in ("p", "q"):
        if is_polynomial(node, other):
            polynomial = _polynomial(node, other, budget)
            return [Product("q" if other == "p" else "p", f, indices) for indices, f in polynomial.items()]
    if isinstance(node, Mul) and len(node.factors) == 2 and not variables(node.factors[0]):
        scale, inner = node.factors
        return [
            Product(x.kind, build.multiply(scale, x.function), x.indices) for x in products(inner, budget)
        ]
    raise FormulaError(f"exact needs terms that are polynomials in q or in p, and {show(node)[:120]} is not")


def _holds(node: Node, kind: str) -> bool:
    return any(variable.kind == kind for variable in variables(node))


def is_polynomial(node: Node, kind: str) -> bool:
    return all(
        isinstance(part, Add | Mul | Variable)
        or (isinstance(part, Power) and part.exponent > 0 and part.exponent == int(part.exponent))
        or not _holds(part, kind)
        for part in distinct(node)
    )


def _polynomial(node: Node, kind: str, budget: Budget) -> _Polynomial:
    if not _holds(node, kind):
        return {(): node}
    if isinstance(node, Variable):
        return {(node.index,): build.literal(1)}
    if isinstance(node, Add):
        return _collected(
            (pair for term in node.terms for pair in _polynomial(term, kind, budget).items()), budget
        )
    if isinstance(node, Power):
        factors = [_polynomial(node.base, kind, budget)] * int(node.exponent)
    else:
        assert isinstance(node, Mul)
        factors = [_polynomial(factor, kind, budget) for factor in node.factors]
    result = factors[0]
    for factor in factors[1:]:
        pairs = itertools.product(result.items(), factor.items())
        result = _collected(((i + j, build.multiply(a, b)) for (i, a), (j, b) in pairs), budget)
    return result


def _collected(terms: Iterable[tuple[tuple[int, ...], Node]], budget: Budget) -> _Polynomial:
    groups = defaultdict(list)
    for indices, coefficient in terms:
        # Coefficients nest, and each is evaluated in full later, so it is their size that has to be paid for.
        budget.spend(size(coefficient) + len(indices))
        groups[tuple(sorted(indices))].append(coefficient)
    return {indices: build.add(group) for indices, group in groups.items()}
