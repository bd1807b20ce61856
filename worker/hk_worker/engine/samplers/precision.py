"""Gaussians whose precision P = base + Mᵀ G M differs from sample to sample and from time to time."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from ..linear import transform
from ..propagation.elimination import triangle
from ..vector.functions import if_less, log, maximum, sqrt
from ..vector.graph import LANES, Rows, Scalar, dot
from ..vector.jit import compiled
from ..vector.program import Call, Routines, buffer

# A stretch beyond this leaves no digits in the other directions, or comes from a lost trajectory.
_LARGEST_STRETCH = 1e12
_TILE = 4


class Precisions:
    """The Cholesky factors P = L Lᵀ of one group of coordinates. Matrices are n² rows, row by row.

    Guards change L where it would lose its digits. That is harmless, since the same L draws v and gives
    its density.
    """

    def __init__(
        self, base: np.ndarray, metric: np.ndarray, times: int, blocks: int, routines: Routines
    ) -> None:
        self._size, self._metric_root, self._routines = len(base), np.linalg.cholesky(metric), routines
        self._base, self._scaled = buffer(base.size), buffer(base.size)
        self._base[:] = base.reshape(-1, 1)
        self.roots = buffer(times, blocks, base.size)

    def _at(self, matrix: np.ndarray, i: int, j: int) -> np.ndarray:
        return matrix[..., i * self._size + j :, :]

    def factorising(self, columns: np.ndarray, *, summed: bool = False) -> Iterator[Call]:
        """Calls that fill `roots` at one time, from Mᵀ in `columns`. If `summed`, they add P to `total`."""
        size, at, call = self._size, self._at, self._routines.call
        scale = Call(partial(_scale, self._metric_root), columns, self._base, self._scaled)
        yield from (
            scale.on(at(columns, c, 0), at(self._base, c, c), at(self._scaled, c, 0)) for c in range(size)
        )

        def fill(shape: tuple[Any, ...], i: int, j: int) -> Iterator[Call]:
            tile = at(self.roots, i, j)
            yield call(
                _gram, shape, tile, at(self._base, i, j), at(self._scaled, i, 0), at(self._scaled, j, 0)
            )
            if summed:
                yield call(_accumulate, shape, at(self.total, i, j), tile)

        yield from self.cholesky(self.roots, fill)

    @cached_property
    def total(self) -> np.ndarray:
        """Room for the sum of P over the times, and then for its factor."""
        return buffer(*self.roots.shape[1:3])

    def cholesky(
        self, matrix: np.ndarray, fill: Callable[[tuple[Any, ...], int, int], Iterable[Call]] = lambda *_: ()
    ) -> Iterator[Call]:
        """In place. `fill` may compute each tile just before it is needed."""
        size, at, call = self._size, self._at, self._routines.call
        tiles = [(start, min(_TILE, size - start)) for start in range(0, size, _TILE)]
        for a, b in triangle(len(tiles)):
            (i, height), (j, width) = tiles[a], tiles[b]
            shape, tile = (size, height, width, a == b), at(matrix, i, j)
            yield from fill(shape, i, j)
            for k, _ in tiles[:b]:
                yield call(_subtract, shape, tile, at(matrix, i, k), at(matrix, j, k))
            if a == b:
                yield call(_factor, (size, width), tile, at(self._base, i, i))
            else:
                yield call(_solve, shape[:3], tile, at(matrix, j, j))

    def density(self, v: np.ndarray, logs: np.ndarray) -> Call:
        """A call that adds log det L − |Lᵀv|²/2 to `logs`."""
        return self._routines.call(_add_log_density, (self._size,), self.roots, v, logs)

    def colour(self, chosen: np.ndarray, v: np.ndarray) -> None:
        """Turn standard normal v[block, row, lane] into L⁻ᵀv, with L at the chosen time, if that is ≥ 0."""
        _colour(self.roots, chosen, v, self._size)

    def divide(self, root: np.ndarray, b: np.ndarray, leading: int) -> None:
        """b ← (L Lᵀ)⁻¹ b within the `leading` rows and columns, for b[block, row, lane]."""
        _divide(root[: len(b)], b, self._size, leading)


def _scale(metric_root: np.ndarray, column: Rows, base: Rows, scaled: Rows) -> None:
    rows = range(len(metric_root))
    values = transform(metric_root.T, column.read(rows))
    stretch, limit = dot(values, values), _LARGEST_STRETCH * base[0]
    scaled.write(rows, [if_less(stretch, limit, x, 0.0) for x in values])


def _entries(height: int, width: int, diagonal: bool) -> list[tuple[int, int]]:
    return triangle(height) if diagonal else list(product(range(height), range(width)))


def _products(
    size: int,
    entries: list[tuple[int, int]],
    sums: list[Any],
    left: Rows,
    right: Rows,
    length: int,
    sign: float,
) -> list[Scalar]:
    for k in range(length):
        sums = [
            x + left[i * size + k] * right[j * size + k] * sign
            for x, (i, j) in zip(sums, entries, strict=True)
        ]
    return sums


def _gram(
    size: int, height: int, width: int, diagonal: bool, tile: Rows, base: Rows, left: Rows, right: Rows
) -> None:
    entries = _entries(height, width, diagonal)
    rows = [i * size + j for i, j in entries]
    tile.write(rows, _products(size, entries, base.read(rows), left, right, size, 1.0))


def _accumulate(size: int, height: int, width: int, diagonal: bool, total: Rows, tile: Rows) -> None:
    for i, j in _entries(height, width, diagonal):
        total[i * size + j] = total[i * size + j] + tile[i * size + j]


def _subtract(
    size: int, height: int, width: int, diagonal: bool, tile: Rows, left: Rows, right: Rows
) -> None:
    entries = _entries(height, width, diagonal)
    rows = [i * size + j for i, j in entries]
    tile.write(rows, _products(size, entries, tile.read(rows), left, right, _TILE, -1.0))


def _reduced(size: int, tile: Rows, pivots: Rows, i: int, j: int) -> Scalar:
    return tile[i * size + j] - dot(
        tile.read(range(i * size, i * size + j)), pivots.read(range(j * size, j * size + j))
    )


def _factor(size: int, width: int, tile: Rows, base: Rows) -> None:
    for i, j in triangle(width):
        value, place = _reduced(size, tile, tile, i, j), j * size + j
        tile[i * size + j] = (
            sqrt(maximum(value, 1e-6 * base[place])) if i == j else value * (1.0 / tile[place])
        )


def _solve(size: int, height: int, width: int, tile: Rows, pivots: Rows) -> None:
    for j, i in product(range(width), range(height)):
        tile[i * size + j] = _reduced(size, tile, pivots, i, j) * (1.0 / pivots[j * size + j])


def _add_log_density(size: int, root: Rows, v: Rows, logs: Rows) -> None:
    result, determinant = logs[0], 1.0
    for j in range(size):
        white = dot(root.read(range(j * size + j, size * size, size)), v.read(range(j, size)))
        result, determinant = result - 0.5 * white * white, determinant * root[j * size + j]
        if j % 12 == 11 or j == size - 1:  # before the product can overflow
            result, determinant = result + log(determinant), 1.0
    logs[0] = result


@compiled(nogil=True, error_model="numpy")
def _colour(roots: np.ndarray, chosen: np.ndarray, v: np.ndarray, size: int) -> None:
    for n in range(len(chosen)):
        time, block, lane = chosen[n], n // LANES, n % LANES
        for i in range(size - 1 if time >= 0 else -1, -1, -1):
            x = v[block, i, lane]
            for k in range(i + 1, size):
                x -= roots[time, block, k * size + i, lane] * v[block, k, lane]
            v[block, i, lane] = x / roots[time, block, i * size + i, lane]


@compiled(nogil=True, error_model="numpy")
def _divide(root: np.ndarray, b: np.ndarray, size: int, leading: int) -> None:
    for block in range(len(b)):
        lower, x = root[block], b[block]
        for i in range(leading):
            for k in range(i):
                for lane in range(LANES):
                    x[i, lane] -= lower[i * size + k, lane] * x[k, lane]
            for lane in range(LANES):
                x[i, lane] /= lower[i * size + i, lane]
        for i in range(leading - 1, -1, -1):
            for lane in range(LANES):
                x[i, lane] /= lower[i * size + i, lane]
            for k in range(i):
                for lane in range(LANES):
                    x[k, lane] -= lower[i * size + k, lane] * x[i, lane]
