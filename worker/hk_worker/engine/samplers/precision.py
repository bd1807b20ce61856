"""Gaussians whose precision P = base + Mᵀ G M differs from sample to sample and from time to time."""

from collections.abc import Iterator
from functools import partial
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

    def factorising(self, columns: np.ndarray) -> Iterator[Call]:
        """Calls that fill `roots` at one time, from Mᵀ in `columns`."""
        size, at, roots = self._size, self._at, self.roots
        scale = Call(partial(_scale, self._metric_root), columns, self._base, self._scaled)
        yield from (
            scale.on(at(columns, c, 0), at(self._base, c, c), at(self._scaled, c, 0)) for c in range(size)
        )
        tiles = [(start, min(_TILE, size - start)) for start in range(0, size, _TILE)]
        for a, b in triangle(len(tiles)):
            (i, height), (j, width) = tiles[a], tiles[b]
            shape, tile = (size, height, width, a == b), at(roots, i, j)
            yield self._routines.call(
                _gram, shape, tile, at(self._base, i, j), at(self._scaled, i, 0), at(self._scaled, j, 0)
            )
            for k, _ in tiles[:b]:
                yield self._routines.call(_subtract, shape, tile, at(roots, i, k), at(roots, j, k))
            if a == b:
                yield self._routines.call(_factor, (size, width), tile, at(self._base, i, i))
            else:
                yield self._routines.call(_solve, shape[:3], tile, at(roots, j, j))

    def density(self, v: np.ndarray, logs: np.ndarray) -> Call:
        """A call that adds log det L − |Lᵀv|²/2 to `logs`."""
        return self._routines.call(_add_log_density, (self._size,), self.roots, v, logs)

    def colour(self, chosen: np.ndarray, v: np.ndarray) -> None:
        """Turn standard normal v[block, row, lane] into L⁻ᵀv, with L at the chosen time, if that is ≥ 0."""
        _colour(self.roots, chosen, v, self._size)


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
