"""The prefactor of many coupled coordinates: the same sweeps, on tiles that fit the registers.

The code is then a few small routines at any D, and a step is a list of calls to them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Problem

from ..vector.complex import Complex
from ..vector.graph import Rows, Scalar, number
from ..vector.program import Call, Routines, buffer
from .branch import Branch
from .elimination import Winding, lower, sweep, triangle
from .layout import Frame, Layout
from .prefactor import Prefactor, add_to_diagonal
from .stability import Piece

TILE = 4


class Shape(NamedTuple):
    """How a tile's entries lie in its rows. A symmetric tile holds its lower triangle only."""

    height: int
    width: int
    symmetric: bool = False
    transposed: bool = False

    def entries(self) -> list[tuple[int, int]]:
        return (
            triangle(self.height) if self.symmetric else list(product(range(self.height), range(self.width)))
        )

    def row(self, i: int, j: int) -> int:
        if self.symmetric:
            i, j = lower(i, j)
            return i * (i + 1) + 2 * j
        return 2 * (j * self.height + i if self.transposed else i * self.width + j)

    def load(self, rows: Rows, i: int, j: int) -> Complex:
        return Complex.load(rows, self.row(i, j))


def _panel(shape: Shape, tile: Rows, pivot: Rows, copy: Rows) -> None:
    """U ← A_ik, then A_ik ← A_ik A_kk⁻¹, where `pivot` holds −A_kk⁻¹."""
    swept, plain = Shape(shape.width, shape.width, symmetric=True), Shape(shape.height, shape.width)
    for i in range(shape.height):
        old = [shape.load(tile, i, k) for k in range(shape.width)]
        for j in range(shape.width):
            old[j].store(copy, plain.row(i, j))
            column = [swept.load(pivot, k, j) for k in range(shape.width)]
            Complex(0.0).minus_dot(old, column).store(tile, shape.row(i, j))


def _update(shape: Shape, left_shape: Shape, tile: Rows, left: Rows, right: Rows) -> None:
    """A_ij ← A_ij − (A_ik A_kk⁻¹) U_jᵀ, two columns at a time, which keeps their U in registers."""
    right_shape = Shape(shape.width, left_shape.width)
    for i, j in sorted(shape.entries(), key=lambda entry: (entry[1] // 2, entry)):
        row = [left_shape.load(left, i, k) for k in range(left_shape.width)]
        column = [right_shape.load(right, j, k) for k in range(left_shape.width)]
        shape.load(tile, i, j).minus_dot(row, column).store(tile, shape.row(i, j))


class TiledPrefactor(Prefactor):
    def __init__(self, layout: Layout, problem: Problem, branch: Branch | None) -> None:
        super().__init__(layout, problem, branch)
        size = problem.dimension
        self._spans = [span.tolist() for span in np.array_split(range(size), -(-size // TILE))]
        self.output = layout.row(3)
        self._start = {}
        for a, b in triangle(len(self._spans)):
            shape = self._shape(a, b)
            self._start[a, b] = start = layout.row(2 * len(shape.entries()))
            for i, j in shape.entries():
                self.row[self._spans[a][i], self._spans[b][j]] = start + shape.row(i, j)
        # Blocks go through a step one after the other, so they share these.
        self._scratch = buffer(layout.size)
        self._copies = [buffer(2 * TILE * TILE) for _ in self._spans]
        self._routines = Routines()

    def _shape(self, a: int, b: int) -> Shape:
        return Shape(len(self._spans[a]), len(self._spans[b]), a == b, a < b)

    def _tile(self, matrix: np.ndarray, a: int, b: int) -> np.ndarray:
        return matrix[..., self._start[lower(a, b)] :, :]

    def _eliminate(self, matrix: np.ndarray, k: int, others: list[int]) -> Iterator[Call]:
        for a in others:
            arrays = self._tile(matrix, a, k), self._tile(matrix, k, k), self._copies[a]
            yield self._routines.call(_panel, (self._shape(a, k),), *arrays)
            for b in others[: others.index(a) + 1]:
                arrays = self._tile(matrix, a, b), self._tile(matrix, a, k), self._copies[b]
                yield self._routines.call(_update, (self._shape(a, b), self._shape(a, k)), *arrays)

    def _pivot(self, k: int, fraction: Scalar | None, tile: Rows, determinant: Rows) -> None:
        """A_kk ← −A_kk⁻¹, in a drift by `fraction` or, without one, for an output."""
        shape = self._shape(k, k)
        block = {entry: shape.load(tile, *entry) for entry in shape.entries()}
        winding = Winding.load(determinant, 0)
        if fraction is None:
            pivots, swept = sweep(block, shape.height, invert=True)
            self.after_output(winding, pivots, self._spans[k]).store(determinant, 0)
        else:
            pivots, swept = sweep(add_to_diagonal(block, 1.0 / fraction), shape.height, invert=True)
            self.after_drift(winding, pivots, fraction).store(determinant, 0)
        for entry, value in swept.items():
            value.store(tile, shape.row(*entry))

    def drift(self, state: np.ndarray, fraction: Scalar) -> list[Piece]:
        def finish(shape: Shape, tile: Rows) -> None:
            inverse = 1.0 / fraction
            square = inverse * inverse
            for i, j in shape.entries():
                if number(fraction) != 1 or i == j:
                    value = shape.load(tile, i, j) * square + (inverse if shape.symmetric and i == j else 0.0)
                    value.store(tile, shape.row(i, j))

        count = len(self._spans)
        calls: list[Piece] = []
        for k in range(count):
            calls.append(
                Call(partial(self._pivot, k, fraction), self._tile(state, k, k), state[:, self.determinant :])
            )
            calls += self._eliminate(state, k, [a for a in range(count) if a != k])
        for a, b in triangle(count):
            if fraction != 1.0 or a == b:
                calls.append(self._routines.call(finish, (self._shape(a, b),), self._tile(state, a, b)))
        return calls

    def record(self, state: np.ndarray, layout: Frame) -> list[Piece]:
        def shift(a: int, b: int, tile: Rows, copy: Rows) -> None:
            shape = self._shape(a, b)
            for i, j in shape.entries():
                entry = self._spans[a][i], self._spans[b][j]
                self.shifted(entry, shape.load(tile, i, j)).store(copy, shape.row(i, j))

        def begin(state: Rows, _: Rows) -> None:
            Winding.load(state, self.determinant).store(state, self.output)

        def write(state: Rows, frame: Rows) -> None:
            self.write(state, frame, layout, Winding.load(state, self.output))

        count, scratch = len(self._spans), self._scratch
        pieces: list[Piece] = [begin]
        for a, b in triangle(count):
            pieces.append(Call(partial(shift, a, b), self._tile(state, a, b), self._tile(scratch, a, b)))
        for k in range(count):
            pieces.append(
                Call(partial(self._pivot, k, None), self._tile(scratch, k, k), state[:, self.output :])
            )
            pieces += self._eliminate(scratch, k, list(range(k + 1, count)))
        return [*pieces, write]
