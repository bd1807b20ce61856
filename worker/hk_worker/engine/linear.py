"""A job's fixed matrices, applied to traced vectors. Zero entries cost nothing."""

import numpy as np

from .vector.graph import Scalar, dot, parameters


def transform(matrix: np.ndarray, x: list[Scalar]) -> list[Scalar]:
    return [dot(row, x) for row in parameters(matrix)]


def quadratic_form(matrix: np.ndarray, x: list[Scalar]) -> Scalar:
    """xᵀ A x for symmetric A, from its lower triangle."""
    return dot(x, transform(np.tril(matrix) + np.tril(matrix, -1), x))
