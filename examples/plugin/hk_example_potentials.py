"""Two potentials for herman-kluk.

Each takes the dimension and the job's parameters, and returns a function from the points q[D, n] to the
value [n], the gradient [D, n] and the Hessian [D, D, n].
"""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np

Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray]
Potential = Callable[[np.ndarray], Derivatives]


def gaussian_well(dimension: int, depth: float, radius: float = 1.0) -> Potential:
    """V = −depth exp(−|q|²/2 radius²), in NumPy."""
    if radius <= 0:
        raise ValueError("radius must be positive")
    identity = np.eye(dimension)[:, :, None]

    def evaluate(q: np.ndarray) -> Derivatives:
        slope = q / radius**2
        value = -depth * np.exp(-0.5 * (slope * q).sum(axis=0))
        return value, -value * slope, value * (slope[:, None] * slope - identity / radius**2)

    return evaluate


def toda_chain(dimension: int, stiffness: float = 1.0, decay: float = 1.0) -> Potential:
    """V = Σ stiffness (e^{−decay r} + decay r − 1)/decay² over the bonds r of a chain between two walls."""
    if decay == 0:
        raise ValueError("decay must not be zero")
    return partial(_toda, float(stiffness), float(decay))


@numba.njit
def _toda(stiffness: float, decay: float, q: np.ndarray) -> Derivatives:
    size, count = q.shape
    value, gradient, hessian = np.zeros(count), np.zeros((size, count)), np.zeros((size, size, count))
    for right in range(size + 1):
        left = right - 1
        for n in range(count):
            bond = (q[right, n] if right < size else 0.0) - (q[left, n] if left >= 0 else 0.0)
            change = np.expm1(-decay * bond)
            slope, curvature = -stiffness * change / decay, stiffness * (1 + change)
            value[n] += stiffness * (change + decay * bond) / decay**2
            if right < size:
                gradient[right, n] += slope
                hessian[right, right, n] += curvature
            if left >= 0:
                gradient[left, n] -= slope
                hessian[left, left, n] += curvature
            if left >= 0 and right < size:
                hessian[left, right, n] = hessian[right, left, n] = -curvature
    return value, gradient, hessian
