"""Symmetric elimination, and a determinant that remembers how far it has turned.

The matrices here are complex symmetric with a definite imaginary part. They need no pivoting, and all their
pivots lie in one half plane.
"""

from __future__ import annotations

from typing import NamedTuple

from ..vector.complex import Complex
from ..vector.functions import absolute, if_less, if_signs_differ, sqrt
from ..vector.graph import Rows, Scalar

Symmetric = dict[tuple[int, int], Complex]  # the entries (i, j) with i ≥ j


def lower(i: int, j: int) -> tuple[int, int]:
    return (i, j) if i >= j else (j, i)


def triangle(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i + 1)]


def sweep(matrix: Symmetric, size: int, *, invert: bool) -> tuple[list[Complex], Symmetric]:
    """The pivots of A, and −A⁻¹ if `invert`. Sweeping k makes a_ij ← a_ij − a_ik a_kj / a_kk."""
    a, pivots = dict(matrix), []
    for k in range(size):
        pivots.append(a[k, k])
        inverse = a[k, k].reciprocal()
        # The next pivot goes first, so that its division overlaps the rest of this sweep.
        others = [*range(k + 1, size), *(range(k) if invert else ())]
        column = {i: a[lower(i, k)] for i in others}
        for n, i in enumerate(others):
            a[lower(i, k)] = factor = column[i] * inverse
            for j in others[: n + 1]:
                a[lower(i, j)] = a[lower(i, j)].minus_product(factor, column[j])
        a[k, k] = -inverse
    return pivots, a


class Winding(NamedTuple):
    """A product whose continuous argument lies between π·half_turns and π·(half_turns + 1)."""

    product: Complex
    half_turns: Scalar

    @staticmethod
    def load(rows: Rows, row: int) -> Winding:
        return Winding(Complex.load(rows, row), rows[row + 2])

    def store(self, rows: Rows, row: int) -> None:
        self.product.store(rows, row)
        rows[row + 2] = self.half_turns

    def times(self, factors: list[Complex], direction: Scalar, scale: Scalar = 1.0) -> Winding:
        """Each factor turns by less than π in `direction` (±1), so it crosses the real axis at most once."""
        product, half_turns = self
        for factor in factors:
            before, product = product, product * factor
            half_turns = if_signs_differ(before.im, product.im, half_turns + direction, half_turns)
        return Winding(product * scale, half_turns)

    def root(self) -> Complex:
        """The continuous square root, less its factor i^half_turns: a number in the first quadrant."""
        x = if_signs_differ(self.product.im, 1.0, -self.product.re, self.product.re)
        large = sqrt(0.5 * (sqrt(self.product.abs2()) + absolute(x)))
        small = 0.5 * absolute(self.product.im) / large
        return Complex(if_less(x, 0.0, small, large), if_less(x, 0.0, large, small))
