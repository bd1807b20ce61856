"""Frozen Gaussians in terms of the ladder operators b and b† of the harmonic reference H₀.

    |g_y⟩ = ⟨ψ₀|g_y⟩ |ζ⟩,   |ζ⟩ = exp(ζ·b† − b†ᵀ μ b†/2) |ψ₀⟩
    ζ = √2 (Γ' + 1)⁻¹ (Γ' X + iP),   μ = (Γ' + 1)⁻¹ (Γ' − 1)

where (X, P) is y and Γ' the frozen width, both in H₀'s normal coordinates. On |ζ⟩, b† acts as ∂/∂ζ and b as
ζ − μ ∂/∂ζ. A bra ⟨g_z| has ζ̄, in which −i stands for i; z itself is never conjugated.
"""

from typing import NamedTuple

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.problem import Problem

from .polynomial import Polynomial


class Action(NamedTuple):
    """On |ζ⟩, a polynomial's forms act as their values at z₀, plus times·ζ + derivative·∂/∂ζ."""

    times: np.ndarray  # [form, mode]
    derivative: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        """What Weyl's order of ζ and ∂/∂ζ adds."""
        return (self.times @ self.derivative.T + self.derivative @ self.times.T) / 2


class ThermalExponent(NamedTuple):
    """⟨ζ̄|ρ e^{i(H₀ − E₀)t/ε}|ζ⟩ = exp(constant + ζᵀ mixed ζ̄ + ζᵀ square ζ/2 + ζ̄ᵀ square ζ̄/2)

    Time is the first axis. Both matrices are symmetric, and are given at the entries of `Ladder.pattern`.
    """

    constant: np.ndarray
    mixed: np.ndarray
    square: np.ndarray


class Ladder:
    def __init__(self, problem: Problem) -> None:
        self._oscillator, size = problem.oscillator, problem.dimension
        to_modes, identity = self._oscillator.to_modes, np.eye(size)
        to_q = np.linalg.inv(to_modes)
        # Γ' − 1, and exactly 0 if the widths match
        excess = to_q.T @ (problem.frozen_width - problem.state.width) @ to_q
        inverse = np.linalg.inv(2 * identity + excess)
        self.mismatch = inverse @ excess
        # ζ = slopes·(y − z₀)
        self.slopes = (
            np.sqrt(2 / problem.epsilon) * inverse @ np.hstack([(identity + excess) @ to_modes, 1j * to_q.T])
        )
        # (q, p) = z₀ + lowering·b + conj(lowering)·b†
        self._lowering = np.sqrt(problem.epsilon / 2) * np.vstack([to_q, -1j * to_modes.T])
        self._groups = coupled_groups((), self.mismatch)
        self.pattern = np.array([(i, j) for group in self._groups for i in group for j in group]).T.copy()

    def action(self, polynomial: Polynomial) -> Action:
        times = polynomial.slopes @ self._lowering
        return Action(times, times.conj() - times @ self.mismatch)

    def thermal_exponent(self, times: np.ndarray) -> ThermalExponent:
        """The operator is Π(1 − x) λ^(b†b) with λ = x e^{iωt}, for the Boltzmann factors x. So

            mixed = λ (1 − μλμλ)⁻¹,   square = −mixed μλ,   e^constant = Π(1 − x)/√det(1 − μλμλ).

        The eigenvalues of μλ lie inside the unit circle, which settles the root's branch.
        """
        oscillator = self._oscillator
        turning = oscillator.boltzmann_factors * np.exp(1j * np.outer(times, oscillator.frequencies))
        constant = np.full(len(times), -np.log1p(oscillator.occupations).sum(), dtype=complex)
        mixed, square = [], []
        for group in self._groups:
            own = turning[:, group]
            step = self.mismatch[np.ix_(group, group)] * own[:, None, :]
            mixed.append(own[:, :, None] * np.linalg.inv(np.eye(len(group)) - step @ step))
            square.append(-mixed[-1] @ step)
            constant -= np.log(1 - np.linalg.eigvals(step) ** 2).sum(axis=1) / 2
        flat = (np.hstack([block.reshape(len(times), -1) for block in blocks]) for blocks in (mixed, square))
        return ThermalExponent(constant, *flat)

    def dense(self, entries: np.ndarray) -> np.ndarray:
        """[time, mode, mode] from the entries of `pattern`."""
        matrices = np.zeros((len(entries), *self.mismatch.shape), dtype=complex)
        matrices[:, *self.pattern] = entries
        return matrices
