"""Numbers, lists and matrices of a spec as arrays of the job's dimension."""

from __future__ import annotations

from typing import Any

import numpy as np

from hk_client.model.problem import Array
from hk_client.model.spec.messages import Invalid


def vector(value: Any, dimension: int, *at: str | int) -> Array:
    """One number for every coordinate, or a list with one for each."""
    array = np.array(value, dtype=np.float64)
    if array.ndim and len(array) != dimension:
        raise Invalid(f"has length {len(array)}, but the initial state's q has length {dimension}", *at)
    return array * np.ones(dimension)


def symmetric(value: Any, dimension: int, *at: str | int) -> Array:
    """A multiple of the identity, a diagonal, or a symmetric matrix."""
    if np.ndim(value) < 2:
        return np.diag(vector(value, dimension, *at))
    matrix = np.array(value, dtype=np.float64)
    if matrix.shape != (dimension, dimension):
        rows, columns = matrix.shape
        raise Invalid(f"is {rows} by {columns}, but the initial state's q has length {dimension}", *at)
    gap = abs(matrix - matrix.T)
    if gap.max() > 1e-8 * abs(matrix).max():
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise Invalid(f"must be symmetric, but its entries [{i}][{j}] and [{j}][{i}] differ", *at)
    return (matrix + matrix.T) / 2


def width(value: Any, dimension: int, *at: str | int) -> Array:
    matrix = symmetric(value, dimension, *at)
    diagonal = matrix.diagonal()
    if diagonal.min() < 1e-50:
        raise Invalid(f"must be positive, but has {diagonal.min():g} on its diagonal", *at)
    # Scaled first, since the coordinates' own widths may differ by many orders of magnitude.
    if np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))[0] < 1e-12:
        raise Invalid("must be positive definite", *at)
    return matrix


def is_diagonal(matrix: Array) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
