"""The determinant of a general complex matrix, by block elimination on tiles that fit the registers.

There is no pivoting, since lanes cannot choose rows of their own. It is used on matrices whose singular
values are all about 1 or more, where a pivot δ occurs with a probability of about δ², and costs the digits
of δ alone.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..vector.complex import Complex
from ..vector.graph import Rows
from ..vector.program import Call, Routines, buffer

_TILE = 4


class Determinant:
    """The matrix is scratch space that all blocks of lanes share. Fill its columns, then run the calls."""

    def __init__(self, size: int) -> None:
        # An odd number of rows a column spreads a tile's columns over the cache's sets.
        self._stride = 2 * size + 1
        self._matrix = buffer(size * self._stride)
        self._tiles = [(int(span[0]), len(span)) for span in np.array_split(range(size), -(-size // _TILE))]
        self._routines = Routines()

    def column(self, j: int) -> np.ndarray:
        return self._matrix[j * self._stride :]

    def _tile(self, a: int, b: int) -> np.ndarray:
        return self.column(self._tiles[b][0])[2 * self._tiles[a][0] :]

    def calls(self, result: np.ndarray) -> Iterator[Call]:
        """They multiply the number in the first two rows of `result` by the determinant.

        A tile gets all its updates at once, while it and its row of multipliers are in the first cache.
        """
        sizes, call, tile = [size for _, size in self._tiles], self._routines.call, self._tile
        for a, b in product(range(len(sizes)), repeat=2):
            for k in range(min(a, b)):
                yield call(self._update, (sizes[a], sizes[b], sizes[k]), tile(a, b), tile(a, k), tile(k, b))
            if b < a:
                yield call(self._divide, (sizes[a], sizes[b]), tile(a, b), tile(b, b))
            elif b == a:
                yield call(self._invert, (sizes[a],), tile(a, a), result)

    def _load(self, tile: Rows, i: int, j: int) -> Complex:
        return Complex.load(tile, j * self._stride + 2 * i)

    def _store(self, tile: Rows, i: int, j: int, value: Complex) -> None:
        value.store(tile, j * self._stride + 2 * i)

    def _update(self, height: int, width: int, depth: int, tile: Rows, left: Rows, right: Rows) -> None:
        """A_ab ← A_ab − L_ak A_kb, two columns at a time, which keeps them in registers."""
        for i, j in sorted(product(range(height), range(width)), key=lambda entry: (entry[1] // 2, entry)):
            row = [self._load(left, i, k) for k in range(depth)]
            column = [self._load(right, k, j) for k in range(depth)]
            self._store(tile, i, j, self._load(tile, i, j).minus_dot(row, column))

    def _divide(self, height: int, width: int, tile: Rows, inverse: Rows) -> None:
        """L_ab = A_ab A_bb⁻¹"""
        for i in range(height):
            row = [-self._load(tile, i, k) for k in range(width)]
            for j in range(width):
                column = [self._load(inverse, k, j) for k in range(width)]
                self._store(tile, i, j, Complex(0.0).minus_dot(row, column))

    def _invert(self, size: int, tile: Rows, result: Rows) -> None:
        """In place, by Gauss–Jordan elimination."""
        a = [[self._load(tile, i, j) for j in range(size)] for i in range(size)]
        determinant = Complex.load(result, 0)
        for k in range(size):
            determinant, scale = determinant * a[k][k], a[k][k].reciprocal()
            a[k][k] = Complex(1.0)
            a[k] = [x * scale for x in a[k]]
            for i in (i for i in range(size) if i != k):
                factor, a[i][k] = a[i][k], Complex(0.0)
                a[i] = [x.minus_product(factor, y) for x, y in zip(a[i], a[k], strict=True)]
        determinant.store(result, 0)
        for i, j in product(range(size), repeat=2):
            self._store(tile, i, j, a[i][j])
