"""The harmonic reference H₀, whose ground state is the initial Gaussian, and its thermal state.

    H₀ = (p − p₀)ᵀ M⁻¹ (p − p₀)/2 + (q − q₀)ᵀ A M⁻¹ A (q − q₀)/2

for the state's width A and the masses M. Its frequencies are the eigenvalues of M^(−1/2) A M^(−1/2).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hk_client.model.coupling import coupled_groups

Array: TypeAlias = NDArray[np.float64]

# Above one half, a mode can belong to one temperature only. The margin keeps rounding from deciding.
_CLEAR_SHARE = 0.51


@dataclass(frozen=True, eq=False)
class Oscillator:
    """H₀ = Σ εω (X² + P²)/2, in the normal coordinates X = B (q − q₀)/√ε and P = B⁻ᵀ (p − p₀)/√ε."""

    epsilon: float
    frequencies: Array  # ω
    to_modes: Array  # B, as [mode, coordinate]; BᵀB is the width
    temperatures: Array  # kT of each mode

    @staticmethod
    def of(width: Array, masses: Array, epsilon: float, temperature: Array | None) -> Oscillator:
        """`temperature` is kT for each coordinate. Where the width is diagonal, mode j is coordinate j."""
        roots = np.sqrt(masses)
        frequencies, axes = np.empty(len(masses)), np.zeros_like(width)
        for group in coupled_groups((), width):
            block = np.ix_(group, group)
            frequencies[group], axes[block] = np.linalg.eigh((width / np.outer(roots, roots))[block])
        if frequencies.min() <= 0:
            raise ValueError("the width and the masses give frequencies too far apart to compute with")
        to_modes = np.sqrt(frequencies)[:, None] * axes.T * roots
        by_coordinate = np.zeros(len(masses)) if temperature is None else temperature
        return Oscillator(epsilon, frequencies, to_modes, _by_mode(by_coordinate, axes))

    @property
    def boltzmann_factors(self) -> Array:
        """x = exp(−εω/kT). Level n of a mode has the population (1 − x) xⁿ."""
        return np.exp(-self._gaps)

    @property
    def occupations(self) -> Array:
        """The mean number of quanta, x/(1 − x)."""
        return self.boltzmann_factors / -np.expm1(-self._gaps)

    @property
    def _gaps(self) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self.epsilon * self.frequencies / self.temperatures

    @property
    def wigner_covariance(self) -> Array:
        """Of (q, p) in the thermal state, in which X and P have the variance n + 1/2."""
        variances, zero = self.epsilon * (self.occupations + 0.5), np.zeros_like(self.to_modes)
        to_q, to_p = np.linalg.inv(self.to_modes), self.to_modes.T
        return np.block([[to_q * variances @ to_q.T, zero], [zero, to_p * variances @ to_p.T]])


def _by_mode(temperature: Array, axes: Array) -> Array:
    """Each normal mode takes the temperature of the coordinates that hold most of it."""
    values, counts = np.unique(temperature, return_counts=True)
    shares = (temperature == values[:, None]) @ axes**2
    chosen = shares.argmax(axis=0)
    if (
        shares.max(axis=0).min() < _CLEAR_SHARE
        or (np.bincount(chosen, minlength=len(values)) != counts).any()
    ):
        raise ValueError(
            "the width mixes coordinates of different temperatures so much that its normal modes cannot be "
            "matched to them; give one temperature, or a width that keeps those coordinates apart"
        )
    return values[chosen]
