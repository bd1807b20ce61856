"""A periodic grid, as a box in phase space: a range of positions and one of momenta for each coordinate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from hk_client.model.problem import Array, Problem

Wave: TypeAlias = NDArray[np.complex128]

POSITION, MOMENTUM = 0, 1
# The share of each range, at either end, that the packet has to keep out of.
GUARD = 0.08


@dataclass(frozen=True, eq=False)
class Grid:
    """N = Lq Lp / 2πε points a coordinate, rounded up to a fast length, which widens the momentum range.

    A wave holds ψ(x) √(cell volume) exp(−i p̄·(x − x̄)/ε), where (x̄, p̄) is the middle of the box.
    So Σ|wave|² = 1, and a fast packet needs no more points than a slow one.
    """

    bounds: Array  # (position or momentum, coordinate, lower or upper)
    epsilon: float
    fixed_shape: tuple[int, ...] | None = None

    @staticmethod
    def around_state(problem: Problem, swing: Array | None = None) -> Grid:
        """Out to where the initial density is 1e-14 of its peak, inside the guard bands.

        `swing` is `Levels.swing`, for a thermal state.
        """
        state = problem.state
        radius = np.sqrt(2 * state.quanta + 32.0) + 0.2 * np.sqrt(state.quanta)
        sides = [(state.q, np.linalg.inv(state.width)), (state.p, state.width)]
        bounds = []
        for side, (centres, covariance) in enumerate(sides):
            reach = radius * np.sqrt(problem.epsilon * covariance.diagonal())
            reach = reach if swing is None else np.hypot(reach, swing[side])
            bounds.append(np.stack([centres.min(axis=0) - reach, centres.max(axis=0) + reach], axis=-1))
        return Grid(np.array(bounds), problem.epsilon).widened(GUARD / (1 - 2 * GUARD))

    def widened(self, shares: Array | float) -> Grid:
        """With each end moved out by its share of the range's length."""
        return Grid(self.bounds + shares * np.diff(self.bounds) * [-1, 1], self.epsilon)

    def shrunk(self, share: float) -> Grid:
        """With every end moved in by at least this share, in momentum too, whatever the rounding of N."""
        shape = tuple(2 * scipy.fft.prev_fast_len(int(n * (1 - 2 * share) ** 2 / 2)) for n in self.shape)
        return Grid(self.widened(-share).bounds, self.epsilon, shape)

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.bounds)[..., 0]

    @cached_property
    def middle(self) -> Array:
        return self.bounds.mean(axis=-1)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        needed = np.minimum(self.lengths.prod(axis=0) / (2 * math.pi * self.epsilon), 1e12)
        return self.fixed_shape or tuple(
            2 * scipy.fft.next_fast_len(max(8, math.ceil(n / 2))) for n in needed
        )

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def spacing(self) -> Array:
        """(position or momentum, coordinate)"""
        lengths = self.lengths[POSITION]
        return np.array([lengths / self.shape, 2 * math.pi * self.epsilon / lengths])

    @cached_property
    def positions(self) -> list[Array]:
        """Each coordinate's values, shaped to broadcast over a wave."""
        return self._axes(POSITION, [np.arange(n) - n / 2 for n in self.shape])

    @cached_property
    def momenta(self) -> list[Array]:
        """Likewise over a wave's transform."""
        return self._axes(MOMENTUM, [scipy.fft.fftfreq(n, 1 / n) for n in self.shape])

    def _axes(self, side: int, counts: list[NDArray[Any]]) -> list[Array]:
        values = [self.middle[side, j] + self.spacing[side, j] * count for j, count in enumerate(counts)]
        return list(np.meshgrid(*values, indexing="ij", sparse=True))

    def __str__(self) -> str:
        return " × ".join(f"{n:,}" for n in self.shape)


def to_momentum(wave: Wave, *, overwrite: bool = False) -> Wave:
    # The one-dimensional transform has half the overhead, which is most of the time on a small grid.
    result: Wave = (scipy.fft.fft if wave.ndim == 1 else scipy.fft.fftn)(
        wave, norm="ortho", overwrite_x=overwrite
    )
    return result


def to_position(wave: Wave, *, overwrite: bool = False) -> Wave:
    result: Wave = (scipy.fft.ifft if wave.ndim == 1 else scipy.fft.ifftn)(
        wave, norm="ortho", overwrite_x=overwrite
    )
    return result


def probabilities(wave: Wave) -> Array:
    result = np.square(wave.real)
    result += np.square(wave.imag)
    return result


def initial_wave(problem: Problem, grid: Grid) -> Wave:
    """Σ c (det Γ/(πε)^D)^¼ exp(−(x − q)ᵀ Γ (x − q)/2ε + i p·(x − q)/ε), times Πⱼ Hₙ(ξⱼ)/√(2ⁿ n!)."""
    state, epsilon, dimension = problem.state, problem.epsilon, problem.dimension
    wave = np.zeros(grid.shape, dtype=np.complex128)
    for coefficient, q, p in zip(state.coefficients, state.q, state.p, strict=True):
        x = [axis - centre for axis, centre in zip(grid.positions, q, strict=True)]
        exponent = np.full(grid.shape, -1j * grid.middle[MOMENTUM] @ (q - grid.middle[POSITION]))
        for i in range(dimension):
            exponent += 1j * (p[i] - grid.middle[MOMENTUM, i]) * x[i]
            for j in range(dimension):
                exponent -= state.width[i, j] / 2 * x[i] * x[j]
        wave += coefficient * np.exp(exponent / epsilon)
    for j, quanta in enumerate(state.quanta):
        xi = math.sqrt(state.width[j, j] / epsilon) * (grid.positions[j] - state.q[0, j])
        lower, hermite = np.zeros_like(xi), np.ones_like(xi)
        for n in range(quanta):
            lower, hermite = hermite, math.sqrt(2 / (n + 1)) * xi * hermite - math.sqrt(n / (n + 1)) * lower
        wave *= hermite
    cell = grid.spacing[POSITION] / math.sqrt(math.pi * epsilon)
    wave *= np.linalg.det(state.width * np.outer(cell, cell)) ** 0.25
    return wave
