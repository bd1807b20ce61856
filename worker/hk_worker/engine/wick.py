"""Averages over a Gaussian by Wick's theorem, on NumPy arrays. Means and covariances may be complex."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

# The numbers of a product's affine forms L, ascending, each as often as it occurs.
Product = tuple[int, ...]
Exponent = tuple[tuple[complex, int], ...]  # X = Σ c L


class Excitation(NamedTuple):
    """The part F(w) of a state that is not Gaussian. Form i holds the derivative Σⱼ slopes[i, j] ∂/∂wⱼ."""

    slopes: np.ndarray
    derivative: Callable[[Product], np.ndarray]  # of F by the listed variables, over F


def moments(
    terms: Iterable[tuple[Product, Exponent]],
    means: Any,
    covariance: Callable[[int, int], Any],
    excitation: Excitation | None = None,
) -> Iterator[Any]:
    """E[Π L · e^X · F] for each term.

    E[L·rest·F] = (E[L] + Cov(L, X)) E[rest·F] + Σ Cov(L, L') E[∂rest/∂L'·F] + Σ slope E[rest·∂F]
    """

    @cache
    def moment(product: Product, exponent: Exponent, derivatives: Product) -> Any:
        if not product:
            spread = sum(c * d * covariance(i, j) for c, i in exponent for d, j in exponent)
            size = np.exp(sum(c * means[i] for c, i in exponent) + spread / 2)
            return size * excitation.derivative(derivatives) if excitation and derivatives else size
        form, rest = product[0], product[1:]
        value = sum((c * covariance(form, j) for c, j in exponent), means[form])
        if rest or exponent or derivatives:
            value = value * moment(rest, exponent, derivatives)
        for other, n in Counter(rest).items():
            at = rest.index(other)
            value = value + n * covariance(form, other) * moment(
                rest[:at] + rest[at + 1 :], exponent, derivatives
            )
        for j, slope in enumerate(excitation.slopes[form] if excitation else ()):
            if slope:
                value = value + slope * moment(rest, exponent, tuple(sorted((*derivatives, j))))
        return value

    yield from (moment(product, exponent, ()) for product, exponent in terms)
    moment.cache_clear()  # It refers to itself, so its arrays would otherwise wait for the garbage collector.
