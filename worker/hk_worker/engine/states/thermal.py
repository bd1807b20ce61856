"""The thermal state ρ of the oscillator whose ground state is the Gaussian ψ₀. No levels are summed.

With u = (y + z)/2 − z₀, v = y − z, and the Wigner covariances Σ_W of ρ and Σ_Γ of a frozen Gaussian,

    ⟨g_z|ρ|g_y⟩ = Q(u) exp(−vᵀ S v/2 − i uᵀ Σ⁻¹ Σ_Γ J v/ε − i (p₀ + u_p)·v_q/ε)
    Σ = Σ_W + Σ_Γ,   S = Jᵀ (Σ_W⁻¹ + Σ_Γ⁻¹)⁻¹ J/ε²,   J = [[0, I], [−I, 0]]

where Q = N(0, Σ) is the Husimi density. Heat spreads the midpoint, and draws y and z together.
"""

import numpy as np

from hk_client.model.problem import Problem

from ..phase_space import packet_covariance, symplectic_form
from .base import Exponent
from .envelopes import Envelope, Tied
from .gaussian import Gaussian
from .mixture import Mixture


class Thermal(Gaussian):
    """`overlap` and `covariance` remain those of ψ₀, and `spread` is Σ."""

    pure = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size, epsilon = self.dimension, self.epsilon
        self.wigner_covariance = problem.oscillator.wigner_covariance
        frozen = packet_covariance(self.frozen_width, epsilon)
        self.spread = self.wigner_covariance + frozen
        self._husimi = self.terms(2, self.spread)
        turn = symplectic_form(size) / epsilon
        # Σ⁻¹ Σ_Γ by way of the Cholesky factor, which the units of q and p do not harm.
        whiten = self._husimi.whiten
        share = whiten.T @ whiten @ frozen
        self.difference_precision = turn.T @ self.wigner_covariance @ share @ turn
        self._phase_slope = share @ turn
        self._phase_slope[size:, :size] += np.eye(size) / epsilon
        self._pairs = {exponent: self._tied(exponent) for exponent in (1, 2)}

    def _tied(self, exponent: int) -> Tied:
        """For the exponent 1 this is |⟨g_z|ρ|g_y⟩|. For 2, y and z each follow Q, as for a pure state."""
        difference = np.linalg.inv(exponent * self.difference_precision)
        middle = self.spread if exponent == 1 else self.spread - difference / 4
        origin = np.zeros_like(self.centres)
        return Tied(self.terms(2, middle), Mixture(origin, np.ones(1), difference, self.epsilon))

    def envelope(self, exponent: Exponent, sides: int) -> Envelope:
        return self._pairs[exponent] if sides == 2 else super().envelope(exponent, sides)

    def log_pair(self, points: np.ndarray) -> np.ndarray:
        y, z = points
        u, v = (y + z) / 2 - self.centres, y - z
        white = self._husimi.whiten @ u
        size = np.einsum("in,in->n", white, white) + np.einsum("in,in->n", v, self.difference_precision @ v)
        phase = np.einsum("in,in->n", u, self._phase_slope @ v)
        phase += self.centres[self.dimension :, 0] @ v[: self.dimension] / self.epsilon
        return self._husimi.log_density(self.centres) - size / 2 - 1j * phase

    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        raise NotImplementedError("a thermal state's points are drawn from its `envelope`")
