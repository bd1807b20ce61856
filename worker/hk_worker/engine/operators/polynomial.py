"""Averages of a polynomial by Wick's theorem, on NumPy arrays of complex numbers."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import expand, slopes
from hk_client.model.formula.nodes import Node

from ..wick import Excitation, Product, moments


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
        """Over Gaussian forms with the means [form, ...] and the covariance [form, form, ...]."""
        found = moments(
            ((product, ()) for product in self.terms), means, lambda i, j: covariance[i, j], excitation
        )
        return sum(c * value for c, value in zip(self.terms.values(), found, strict=True))


def _row(form: Node, dimension: int) -> np.ndarray:
    """The constant, and then the slopes."""
    row, origin = np.zeros(2 * dimension + 1), np.zeros((dimension, 1))
    row[0] = evaluate(form, origin, origin)[0]
    for variable, slope in slopes(form).items():
        row[1 + variable.index + dimension * (variable.kind == "p")] = slope
    return row
