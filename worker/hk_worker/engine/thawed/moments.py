"""Averages of polynomials and exponentials over a Gaussian, by Wick's theorem.

Means and covariances may be complex. That is how the order of two operators, and an overlap, enter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hk_client.model.formula.expansion import Rest, expand
from hk_client.model.formula.nodes import Node
from hk_client.model.formula.quadratic import affine_form, beyond_quadratic, quadratic_part
from hk_client.model.problem import Problem

from ..wick import moments
from .packets import start


class Term(NamedTuple):
    """coefficient · Π L · exp(Σ c L), where each L is an affine form, given by its number."""

    coefficient: complex
    factors: tuple[int, ...] = ()
    exponent: tuple[tuple[complex, int], ...] = ()

    def after(self, forms: int) -> Term:
        """With its forms numbered after those of another operator."""
        exponent = tuple((c, k + forms) for c, k in self.exponent)
        return Term(self.coefficient, tuple(k + forms for k in self.factors), exponent)


class Symbol:
    """A sum of formulas as `terms` in the forms L = offsets + slopes·(z − z₀), plus `rest`."""

    def __init__(self, nodes: Iterable[Node], problem: Problem) -> None:
        self._centre, self._dimension = start(problem), problem.dimension
        self._forms: list[tuple[float, np.ndarray]] = []
        self.terms: list[Term] = []
        self.rest: list[Rest] = []
        for node in nodes:
            self._add_quadratic(node)
            if (other := beyond_quadratic(node)) is not None:
                self._add_expanded(other)
        self.offsets = np.array([offset for offset, _ in self._forms])
        self.slopes = np.array([slope for _, slope in self._forms]).reshape(-1, len(self._centre))

    @property
    def degree(self) -> int:
        return max((len(term.factors) for term in self.terms), default=0)

    def _form(self, offset: float, places: Any, values: Any) -> int:
        slope = np.zeros(len(self._centre))
        slope[places] = values
        self._forms.append((offset, slope))
        return len(self._forms) - 1

    def _add_quadratic(self, node: Node) -> None:
        """As a sum of squares, which has far fewer terms than a dense Hessian."""
        part = quadratic_part(node, self._centre, self._dimension)
        self.terms.append(Term(part.value))
        if part.gradient.any():
            self.terms.append(Term(1.0, (self._form(0.0, slice(None), part.gradient),)))
        used = np.flatnonzero(part.hessian.any(axis=0))
        # Rows of very different sizes, as q and p have, are balanced first, so that the small keep digits.
        scale = np.sqrt(np.abs(part.hessian[used]).max(axis=1, initial=0))
        weights, axes = np.linalg.eigh(part.hessian[np.ix_(used, used)] / np.outer(scale, scale))
        for weight, axis in zip(weights, axes.T, strict=True):
            self.terms.append(Term(weight / 2, (self._form(0.0, used, axis * scale),) * 2))

    def _add_expanded(self, node: Node) -> None:
        @cache
        def form(affine: Node) -> int:
            offset, slopes = affine_form(affine, self._centre, self._dimension)
            return self._form(offset, list(slopes), list(slopes.values()))

        expansion = expand(node)
        self.rest += expansion.rest
        for term in expansion.terms:
            factors = sorted(form(affine) for affine, n in term.powers for _ in range(n))
            exponent = tuple((c, form(affine)) for c, affine in term.exponent)
            self.terms.append(Term(term.coefficient, tuple(factors), exponent))


def products(left: Symbol, right: Symbol) -> list[Term]:
    """The terms of left × right, with the forms of `left` numbered first. `left` is a polynomial."""
    later = [term.after(len(left.offsets)) for term in right.terms]
    return [
        Term(a.coefficient * b.coefficient, a.factors + b.factors, b.exponent)
        for a in left.terms
        for b in later
        if a.coefficient and b.coefficient
    ]


def average(terms: Sequence[Term], means: Any, covariance: Callable[[int, int], Any]) -> tuple[Any, Any]:
    """The terms' sum, and the sum of their sizes. `covariance(i, j)` is asked for i ≤ j."""
    ordered = cache(covariance)
    found = moments((term[1:] for term in terms), means, lambda i, j: ordered(min(i, j), max(i, j)))
    total, size = 0j, 0.0
    for term, moment in zip(terms, found, strict=True):
        value = term.coefficient * moment
        total, size = total + value, size + np.abs(value)
    return total, size
