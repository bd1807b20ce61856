"""The thawed Gaussian at some of the output times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hk_client.model.problem import Problem

Tick = Callable[[], None]

_MOST_TIMES, _MOST_ELEMENTS = 2048, 1 << 19  # in one `Packets`; the second keeps its arrays at megabytes
_UNBLOCKED = 8  # Up to this size, elimination row by row is faster than by blocks.


@dataclass(frozen=True, eq=False)
class Packets:
    """ψ(x) ∝ det Q^(−1/2) exp(i [δᵀ P Q⁻¹ δ/2 + p·δ + action]/ε) with δ = x − q, in Hagedorn's form.

    Q starts as B⁻¹ and P as iBᵀ, for the B of `Problem.oscillator`. They hold the monodromy matrix: a point
    that starts at the oscillator's coordinates ζ = X + iP is later at q + √ε Re(Q ζ̄) and p + √ε Re(P ζ̄).
    Every array has the time as its first axis.
    """

    problem: Problem
    times: np.ndarray
    q: np.ndarray
    p: np.ndarray
    action: np.ndarray
    Q: np.ndarray
    P: np.ndarray
    log_det: np.ndarray  # of BQ, continuous in time; NaN where no observable needs it
    # Estimates of ‖ψ − the true wave‖: as it stands, and with the best overall phase.
    wave_error: np.ndarray
    shape_error: np.ndarray

    @property
    def displacement(self) -> np.ndarray:
        """(q, p) from where it started."""
        return np.hstack([self.q, self.p]) - start(self.problem)


def start(problem: Problem) -> np.ndarray:
    return np.concatenate([problem.state.q[0], problem.state.p[0]])


def initial_matrices(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    to_modes = problem.oscillator.to_modes
    return np.linalg.inv(to_modes).astype(complex), 1j * to_modes.T


def times_at_once(dimension: int) -> int:
    return max(1, min(_MOST_TIMES, _MOST_ELEMENTS // dimension**2))


def pivots(matrices: np.ndarray) -> np.ndarray:
    """Of elimination without row exchanges, as [matrix, row].

    If x†Mx lies in one half plane for every x, so do the pivots. The sum of their logarithms is then the
    branch of log det M that is continuous, however often the determinant itself has gone round zero.
    """
    size = matrices.shape[1]
    if size > _UNBLOCKED:
        top, bottom = slice(size // 2), slice(size // 2, None)
        solved = np.linalg.solve(matrices[:, top, top], matrices[:, top, bottom])
        complement = matrices[:, bottom, bottom] - matrices[:, bottom, top] @ solved
        return np.hstack([pivots(matrices[:, top, top]), pivots(complement)])
    work = matrices.copy()
    for k in range(size - 1):
        work[:, k + 1 :, k + 1 :] -= (
            work[:, k + 1 :, k, None] * (work[:, k, k + 1 :] / work[:, k, k, None])[:, None]
        )
    return np.diagonal(work, axis1=1, axis2=2)


def log_det_near_identity(contractions: np.ndarray) -> np.ndarray:
    """log det(I + K) for ‖K‖ < 1, on the branch that is 0 at K = 0."""
    return np.log(pivots(np.eye(contractions.shape[1]) + contractions)).sum(axis=1)
