"""A product of Hermite functions. The widths are diagonal, so each coordinate is drawn by itself."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from hk_client.model.problem import Problem

from ..vector.complex import Complex
from ..vector.graph import Parameter, Scalar
from .base import Exponent, by_rejection
from .gaussian import Gaussian
from .mixture import choose

_NODES = 320


def smoothed_hermite(quanta: int, argument: Any, mismatch: Any) -> Any:
    """⟨g_z|n⟩/⟨g_z|0⟩ = h_n, where √(k+1) h_{k+1} = ζ h_k − √k μ h_{k−1}.

    Here ζ = √(2A/ε) (Γ δq − i δp)/(Γ + A) and μ = (Γ − A)/(Γ + A).
    """
    before, current = 0.0, 1.0
    for k in range(quanta):
        before, current = current, (argument * current - before * (mismatch * math.sqrt(k))) * (k + 1) ** -0.5
    return current


class _Mode:
    """One excited coordinate, in variables (a, b) in which the ground state's Husimi density is N(0, I)."""

    def __init__(self, quanta: int, width: float, frozen_width: float) -> None:
        self.quanta = quanta
        self.mismatch = (frozen_width - width) / (frozen_width + width)
        # ζ = slopes[0] a + i slopes[1] b
        self.slopes = np.sqrt(np.array([frozen_width, width]) / (frozen_width + width)) * [1, -1]
        self.variances = 1 + 2 * quanta * self.slopes**2
        self._axes = np.sqrt(self.variances + 1)[:, None]
        # One quadrant, out to where the overlap has died away, with most nodes across the fringes.
        reaches = np.sqrt(2 * self.variances) + 9
        counts = np.ceil(_NODES * np.sqrt(self.variances / self.variances[::-1]))
        grids = [(np.arange(n) + 0.5) * reach / n for n, reach in zip(counts, reaches, strict=True)]
        points = np.stack(np.meshgrid(*grids)).reshape(2, -1)
        size = self._size(points)
        self._bound = 1.05 * (size / self._envelope(points)).max()
        # The sqrt-Husimi constant over the ground state's, by the midpoint rule.
        self.constant = size.mean() * reaches.prod() / math.pi

    def _size(self, points: np.ndarray) -> np.ndarray:
        """|overlap| over the ground state's peak."""
        a, b = points
        factor = smoothed_hermite(self.quanta, self.slopes[0] * a + 1j * self.slopes[1] * b, self.mismatch)
        return np.abs(factor) * np.exp(-(a * a + b * b) / 4)

    def _envelope(self, points: np.ndarray) -> np.ndarray:
        return np.exp(-((points / self._axes) ** 2).sum(axis=0) / 4)

    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        def propose(size: int) -> tuple[np.ndarray, np.ndarray]:
            points = rng.standard_normal((2, size)) * self._axes * math.sqrt(2 / exponent)
            return points, (self._size(points) / self._envelope(points) / self._bound) ** exponent

        return by_rejection(rng, count, propose)

    def _wigner(self, t: np.ndarray) -> np.ndarray:
        """The Wigner function as a density in t = (A δq² + δp²/A)/ε."""
        return (-1) ** self.quanta * scipy.special.eval_laguerre(self.quanta, 2 * t) * np.exp(-t)

    @cached_property
    def _cells(self) -> tuple[float, np.ndarray]:
        edges, spacing = np.linspace(0, 3 * self.quanta + 50, 4097, retstep=True)
        size = np.abs(self._wigner(edges))
        return float(spacing), (size[1:] + size[:-1]) / (size[1:] + size[:-1]).sum()

    def draw_wigner(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """t from a histogram of |W|, with the exact ratio as its weight."""
        spacing, shares = self._cells
        cell = choose(shares, rng.random(count))
        t, angle = (cell + rng.random(count)) * spacing, rng.uniform(0, 2 * math.pi, count)
        return np.sqrt(2 * t) * [np.cos(angle), np.sin(angle)], self._wigner(t) * spacing / shares[cell]


@lru_cache(maxsize=256)
def _mode(quanta: int, width_ratio: float) -> _Mode:
    return _Mode(quanta, width_ratio, 1.0)


class Hermite(Gaussian):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._modes: dict[tuple[int, int], _Mode] = {}
        self.spread = self.covariance.copy()
        for j in np.flatnonzero(problem.state.quanta):
            rows = (int(j), int(j) + self.dimension)
            self._modes[rows] = _mode(
                int(problem.state.quanta[j]), self.width[j, j] / self.frozen_width[j, j]
            )
            self.spread[rows, rows] *= self._modes[rows].variances

    def overlap(self, q: list[Scalar], p: list[Scalar]) -> tuple[Complex, Complex]:
        z, factor = [*q, *p], Complex(1.0)
        for rows, mode in self._modes.items():
            a, b = (
                (z[i] - Parameter(self.centres[i, 0])) * Parameter(slope / math.sqrt(self.covariance[i, i]))
                for i, slope in zip(rows, mode.slopes, strict=True)
            )
            factor = factor * smoothed_hermite(mode.quanta, Complex(a, b), Parameter(mode.mismatch))
        return self.term_overlap(0, q, p), factor

    def log_ket(self, points: np.ndarray) -> np.ndarray:
        result = super().log_ket(points)
        standard = (points - self.centres) / np.sqrt(self.covariance.diagonal())[:, None]
        for (i, j), mode in self._modes.items():
            argument = mode.slopes[0] * standard[i] + 1j * mode.slopes[1] * standard[j]
            result += np.log(smoothed_hermite(mode.quanta, argument, mode.mismatch))
        return result

    def _put(
        self, points: np.ndarray, rows: tuple[int, int], standard: np.ndarray, covariance: np.ndarray
    ) -> None:
        points[list(rows)] = self.centres[list(rows)] + np.sqrt(covariance[rows, rows])[:, None] * standard

    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        points = super().draw(rng, count, exponent)
        for rows, mode in self._modes.items():
            self._put(points, rows, mode.draw(rng, count, exponent), self.covariance)
        return points

    def draw_wigner(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        points, weights = super().draw_wigner(rng, count)
        for rows, mode in self._modes.items():
            standard, weight = mode.draw_wigner(rng, count)
            self._put(points, rows, standard, self.wigner_covariance)
            weights *= weight
        return points, weights

    @property
    def log_constant(self) -> float:
        return super().log_constant + sum(math.log(mode.constant) for mode in self._modes.values())
