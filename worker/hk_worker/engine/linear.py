"""A job's fixed matrices, applied to traced vectors. Zero entries cost nothing."""

import numpy as np

from .vector.graph import Matrix, Scalar, dot, parameters

_MOST_UNROLLED = 400


def transform(matrix: np.ndarray, x: list[Scalar]) -> list[Scalar]:
    if np.count_nonzero(matrix) > _MOST_UNROLLED:
        return Matrix(matrix).times(x)
    return [dot(row, x) for row in parameters(matrix)]


def quadratic_form(matrix: np.ndarray, x: list[Scalar]) -> Scalar:
    """xᵀ A x for symmetric A, from its lower triangle."""
    return dot(x, transform(np.tril(matrix) + np.tril(matrix, -1), x))
