"""The Wigner transform of ρA, over that of ρ: what A does to the weight of a classical trajectory.

In the transform, A acts as its Weyl symbol with x + E ∂/∂x in place of x = (q, p), where E = iε Jᵀ/2. On a
Gaussian G of covariance Σ, that is an average with the mean x + E ∇log G and the covariance −E Σ⁻¹ Eᵀ.
"""

import math
from collections import Counter

import numpy as np
import scipy

from hk_client.model.formula.nodes import Node

from ..phase_space import symplectic_form
from ..system import System
from ..wick import Excitation, Product
from .polynomial import Polynomial


class WignerOperator:
    def __init__(self, system: System, symbol: Node) -> None:
        self._state, self._quanta, size = system.state, system.problem.state.quanta, system.problem.dimension
        self._polynomial = Polynomial.of(symbol, size)
        self._turn = symplectic_form(size)
        self._derivative = 0.5j * self._state.epsilon * self._polynomial.slopes @ self._turn.T
        self._whiten = self._state.terms(2, self._state.wigner_covariance).whiten
        self._white_derivative = self._derivative @ self._whiten.T
        self._covariance = -self._white_derivative @ self._white_derivative.T

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """W = Σ c_k c̄_l G(x − (z_k + z_l)/2) e^{iφ_kl}, with the fringes of `Superposition.draw_wigner`."""
        state, polynomial, size = self._state, self._polynomial, self._state.dimension
        at_x = polynomial.constants[:, None] + polynomial.slopes @ x
        white_x, excitation = self._whiten @ x, self._laguerre_factor(x) if self._quanta.any() else None
        weighted, wigner = np.zeros((2, x.shape[1]), dtype=complex)
        for coefficient, centre in zip(state.coefficients, state.centres.T, strict=True):
            middles, apart = (centre[:, None] + state.centres) / 2, centre[:, None] - state.centres
            white = white_x[:, None] - (self._whiten @ middles)[:, :, None]  # [q and p, l, sample]
            waves = self._turn @ apart / state.epsilon  # ∇φ
            offsets = (waves * middles).sum(axis=0)
            offsets += (middles[size:] * apart[:size]).sum(axis=0) / state.epsilon
            log = 1j * (waves.T @ x - offsets[:, None]) - (white * white).sum(axis=0) / 2
            weights = (coefficient * state.coefficients.conj())[:, None] * np.exp(log)
            means = at_x[:, None] + 1j * (self._derivative @ waves)[:, :, None]
            means -= np.tensordot(self._white_derivative, white, 1)
            weighted += (weights * polynomial.average(means, self._covariance, excitation)).sum(axis=0)
            wigner += weights.sum(axis=0)
        return weighted / wigner

    def _laguerre_factor(self, x: np.ndarray) -> Excitation:
        """A Hermite state has the factor Π L_n(u ū), with u = √2 (X + iP). The variables are each u and ū."""
        excited, size = np.flatnonzero(self._quanta), self._state.dimension
        slopes = self._whiten[excited] + 1j * self._whiten[size + excited]
        u = slopes @ (x - self._state.centres)

        def derivative(variables: Product) -> np.ndarray:
            orders, count = Counter(variables), len(excited)
            factors = [
                _laguerre_derivative(int(self._quanta[excited[j]]), u[j], orders[j], orders[count + j])
                for j in sorted({variable % count for variable in orders})
            ]
            return np.prod(factors, axis=0)

        return Excitation(self._derivative @ np.vstack([slopes, slopes.conj()]).T, derivative)


def _laguerre_derivative(n: int, u: np.ndarray, r: int, s: int) -> np.ndarray:
    """∂ʳ/∂uʳ ∂ˢ/∂ūˢ L_n(u ū) over L_n(u ū), by Leibniz's rule.

    The m-th derivative of L_n is (−1)ᵐ L_{n−m}^(m).
    """
    square, result = np.abs(u) ** 2, np.zeros_like(u)
    for k in range(max(0, r + s - n), min(r, s) + 1):
        m = r + s - k
        powers = math.comb(r, k) * math.perm(s, k) * u ** (s - k) * u.conj() ** (r - k)
        result += (-1) ** m * powers * scipy.special.eval_genlaguerre(n - m, m, square)
    return result / scipy.special.eval_genlaguerre(n, 0, square)
