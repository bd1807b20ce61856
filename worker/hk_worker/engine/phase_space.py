"""Matrices on phase space, whose points are q and then p."""

import numpy as np
from scipy.linalg import block_diag


def symplectic_form(dimension: int) -> np.ndarray:
    """J = [[0, I], [−I, 0]]"""
    return np.kron([[0.0, 1.0], [-1.0, 0.0]], np.eye(dimension))


def packet_covariance(width: np.ndarray, epsilon: float) -> np.ndarray:
    """Of the Wigner function of a Gaussian wavepacket: diag(Γ⁻¹, Γ) ε/2."""
    return epsilon / 2 * block_diag(np.linalg.inv(width), width)
