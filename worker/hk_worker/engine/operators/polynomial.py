"""Averages of a polynomial by Wick's theorem, on NumPy arrays of complex numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import expand, slopes
from hk_client.model.formula.nodes import Node

# The numbers of a product's factors, ascending, each as often as it occurs.
Product = tuple[int, ...]


class Excitation(NamedTuple):
    """The part F(w) of a state that is not Gaussian. Form i holds the derivative Σⱼ slopes[i, j] ∂/∂wⱼ."""

    slopes: np.ndarray
    derivative: Callable[[Product], np.ndarray]  # of F by the listed variables, over F


@dataclass(frozen=True)
class Polynomial:
    """Σ coefficient · Π Lᵢ over products of the affine forms L = constants + slopes·(q, p)."""

    constants: np.ndarray
    slopes: np.ndarray
    terms: dict[Product, float]

    @staticmethod
    def of(node: Node, dimension: int) -> Polynomial:
        """All terms of degree 1 become one form, so a linear operator costs the same in any dimension."""
        numbers: dict[Node, int] = {}
        linear, terms = np.zeros(2 * dimension + 1), Counter[Product]()
        for term in expand(node).terms:
            factors = [form for form, n in term.powers for _ in range(n)]
            if len(factors) == 1:
                linear += term.coefficient.real * _row(factors[0], dimension)
            else:
                product = sorted(numbers.setdefault(form, len(numbers) + 1) for form in factors)
                terms[tuple(product)] += term.coefficient.real  # type: ignore[assignment]
        linear[0] += terms.pop((), 0.0)
        rows = np.array([linear, *(_row(form, dimension) for form in numbers)])
        return Polynomial(rows[:, 0], rows[:, 1:], {(0,): 1.0, **terms})

    def twice(self) -> Polynomial:
        """a(x) a(x'), in which the forms of x' follow those of x."""
        count, terms = len(self.constants), self.terms.items()
        products = {(*a, *(count + i for i in b)): c * d for a, c in terms for b, d in terms}
        return Polynomial(np.tile(self.constants, 2), np.kron(np.eye(2), self.slopes), products)

    def average(self, means: np.ndarray, covariance: np.ndarray, excitation: Excitation | None = None) -> Any:
        """Over Gaussian forms with the means [form, ...] and the covariance [form, form, ...].

        E[L·rest·F] = E[L] E[rest·F] + Σ Cov(L, L') E[∂rest/∂L'·F] + Σ slope E[rest·∂F]
        """

        @cache
        def moment(product: Product, derivatives: Product) -> Any:
            if not product:
                return excitation.derivative(derivatives) if excitation and derivatives else 1.0
            form, rest = product[0], product[1:]
            value = means[form] * moment(rest, derivatives) if rest or derivatives else means[form]
            for other, n in Counter(rest).items():
                at = rest.index(other)
                value = value + n * covariance[form, other] * moment(rest[:at] + rest[at + 1 :], derivatives)
            for j, slope in enumerate(excitation.slopes[form] if excitation else ()):
                if slope:
                    value = value + slope * moment(rest, tuple(sorted((*derivatives, j))))
            return value

        result = sum(coefficient * moment(product, ()) for product, coefficient in self.terms.items())
        moment.cache_clear()  # it refers to itself, and would keep its arrays until the next collection
        return result


def _row(form: Node, dimension: int) -> np.ndarray:
    """The constant, and then the slopes."""
    row, origin = np.zeros(2 * dimension + 1), np.zeros((dimension, 1))
    row[0] = evaluate(form, origin, origin)[0]
    for variable, slope in slopes(form).items():
        row[1 + variable.index + dimension * (variable.kind == "p")] = slope
    return row
