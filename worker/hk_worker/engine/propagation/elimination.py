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
Minors = list[Complex]  # of a pivot block: its first pivot, and the product of its two


def lower(i: int, j: int) -> tuple[int, int]:
    return (i, j) if i >= j else (j, i)


def triangle(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i + 1)]


def sweep(matrix: Symmetric, size: int, *, invert: bool) -> tuple[list[Minors], Symmetric]:
    """The minors of A's pivot blocks, and −A⁻¹ if `invert`.

    Sweeping the block K makes A_ij ← A_ij − A_iK A_KK⁻¹ A_Kj, A_iK ← A_iK A_KK⁻¹ and A_KK ← −A_KK⁻¹. Blocks
    of two halve the divisions, for which the processor would wait.
    """
    a, minors = dict(matrix), []
    for k in range(0, size, 2):
        if k + 1 < size:
            block = [k, k + 1]
            adjugate = {(k, k): a[k + 1, k + 1], (k + 1, k): -a[k + 1, k], (k + 1, k + 1): a[k, k]}
            minors.append([a[k, k], (a[k, k] * a[k + 1, k + 1]).minus_product(a[k + 1, k], a[k + 1, k])])
        else:
            block, adjugate = [k], {(k, k): Complex(1.0)}
            minors.append([a[k, k]])
        scale = -minors[-1][-1].reciprocal()
        a |= {entry: value * scale for entry, value in adjugate.items()}
        # The next block goes first, so that its division overlaps the rest of this sweep.
        others = [*range(block[-1] + 1, size), *(range(k) if invert else ())]
        old = {i: [a[lower(i, c)] for c in block] for i in others}
        for n, i in enumerate(others):
            for c in block:
                a[lower(i, c)] = Complex(0.0).minus_dot(old[i], [a[lower(d, c)] for d in block])
            for j in others[: n + 1]:
                a[lower(i, j)] = a[lower(i, j)].minus_dot([a[lower(i, c)] for c in block], old[j])
    return minors, a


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

    def times(self, blocks: list[Minors], direction: Scalar, scale: Scalar = 1.0) -> Winding:
        """Each pivot turns by less than π in `direction` (±1), so it crosses the real axis at most once."""
        product, half_turns = self
        for minors in blocks:
            start = product
            for minor in minors:
                before, product = product, start * minor
                half_turns = if_signs_differ(before.im, product.im, half_turns + direction, half_turns)
        return Winding(product * scale, half_turns)

    def root(self) -> Complex:
        """The continuous square root, less its factor i^half_turns: a number in the first quadrant."""
        x = if_signs_differ(self.product.im, 1.0, -self.product.re, self.product.re)
        large = sqrt(0.5 * (sqrt(self.product.abs2()) + absolute(x)))
        small = 0.5 * absolute(self.product.im) / large
        return Complex(if_less(x, 0.0, small, large), if_less(x, 0.0, large, small))
