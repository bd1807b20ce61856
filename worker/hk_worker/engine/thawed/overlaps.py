"""The observables that hold the packet's phase: the autocorrelation and the wavefunction."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hk_client.model.problem import Observable, Problem

from .averages import ROUNDING, Measure, Setting, operator_of
from .moments import Symbol, average, products
from .packets import Packets, initial_matrices, log_det_near_identity

# An unstable mode stretches the packet without end. By this factor the other modes have few digits left, and
# the overlap is below its inverse square root.
_MOST_STRETCH = 1e10
_COLD = 1e-16  # A mode with a smaller Boltzmann factor is in its ground state.


class Kernel:
    """⟨0|e^{x·a} U e^{y·a†}|0⟩ = exp(log + b·ξ + ξᵀKξ/2) with ξ = (x, y), for the ladder operators of H₀.

    With α and β = (BQ ∓ iB⁻ᵀP)/2 and the displacement δ = (BΔq + iB⁻ᵀΔp)/√(2ε):

        K = [[βα⁻¹, α⁻ᵀ], [α⁻¹, −α⁻¹β̄]],   b = (δ − βα⁻¹δ̄, −α⁻¹δ̄),
        log = i(S − (p + p₀)·Δq/2)/ε − (log det α)/2 − δ̄·b₁/2.

    K is unitary. `log` alone is the logarithm of a pure state's autocorrelation.
    """

    def __init__(self, packets: Packets) -> None:
        problem = packets.problem
        for_q = problem.oscillator.to_modes
        for_p = np.linalg.inv(for_q).T
        Q, P = for_q @ packets.Q, for_p @ packets.P
        self.stretch = np.maximum(np.abs(Q).max(axis=(1, 2)), np.abs(P).max(axis=(1, 2)))
        self.lost = ~(self.stretch < _MOST_STRETCH)
        Q[self.lost], P[self.lost] = np.eye(len(for_q)), 1j * np.eye(len(for_q))
        self._beta, self._inverse = (Q + 1j * P) / 2, np.linalg.inv((Q - 1j * P) / 2)
        self._squeeze = self._beta @ self._inverse
        moved, pushed = np.hsplit(np.where(self.lost[:, None], 0.0, packets.displacement), 2)
        delta = (moved @ for_q.T + 1j * pushed @ for_p.T) / np.sqrt(2 * problem.epsilon)
        left = delta - _apply(self._squeeze, delta.conj())
        self.linear = np.hstack([left, -_apply(self._inverse, delta.conj())])
        phase = (
            packets.action - ((packets.p + problem.state.p[0]) * moved).sum(axis=1) / 2
        ) / problem.epsilon
        self.log_det = packets.log_det - log_det_near_identity(self._squeeze)  # of α, as BQ = (I + βα⁻¹) α
        self.log = 1j * phase - self.log_det / 2 - (delta.conj() * left).sum(axis=1) / 2

    def matrix(self) -> np.ndarray:
        inverse = self._inverse
        return np.block([[self._squeeze, inverse.mT], [inverse, -inverse @ self._beta.conj()]])


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]


class Trace:
    """Tr[ρ e^{i(H₀ − E₀)t/ε} A†UA], as a Gaussian integral over ξ with ⟨xy⟩ = Λ = e^{−εω/kT + iωt}.

    With s = √Λ and X the exchange of x and y, it gives det(I − XsKs)^(−1/2) and the covariance
    G = s (I − XsKs)⁻¹ X s. As |Λ| < 1, the branch needs no following, and as T → 0 nothing overflows.
    """

    def __init__(self, packets: Packets) -> None:
        self._packets, self._kernel = packets, Kernel(packets)
        oscillator, size = packets.problem.oscillator, packets.problem.dimension
        self._log, self._matrix = self._kernel.log, None
        warm = np.flatnonzero(oscillator.boltzmann_factors > _COLD)
        self._warm, self._exchange = np.r_[warm, size + warm], np.roll(np.arange(2 * len(warm)), len(warm))
        if len(warm):
            turn = np.exp(0.5j * np.outer(packets.times, oscillator.frequencies[warm]))
            self._roots = s = np.tile(np.sqrt(oscillator.boltzmann_factors[warm]) * turn, 2)[:, :, None]
            self._matrix = self._kernel.matrix()
            self._coupling = (s * self._matrix[:, self._warm[:, None], self._warm] * s.mT)[:, self._exchange]
            linear = self._kernel.linear[:, :, None]
            self._log = self._log - np.log1p(oscillator.occupations).sum()
            self._log += ((linear * self._covariance_times(linear)).sum(axis=(1, 2))) / 2
            self._log -= log_det_near_identity(-self._coupling) / 2

    def _covariance_times(self, columns: np.ndarray) -> np.ndarray:
        found = np.zeros_like(columns)
        if len(self._warm):
            sources = (self._roots * columns[:, self._warm])[:, self._exchange]
            found[:, self._warm] = self._roots * np.linalg.solve(
                np.eye(len(self._warm)) - self._coupling, sources
            )
        return found

    def of(self, operator: Symbol) -> tuple[np.ndarray, np.ndarray]:
        """The trace with this A, and its rounding error."""
        kernel, problem = self._kernel, self._packets.problem
        moment, size = average(products(operator, operator), *self._statistics(operator))
        value = np.exp(self._log)
        digits = (
            10 + problem.dimension + np.abs(self._log) + kernel.stretch + problem.oscillator.occupations.max()
        )
        error = ROUNDING * size * (digits * np.abs(value) + 1)
        bound = size * _MOST_STRETCH**-0.5 * (1 + 2 * problem.oscillator.occupations.max())
        return np.where(kernel.lost, 0.0, value * moment), np.where(kernel.lost, bound, error)

    def _statistics(self, operator: Symbol) -> tuple[Any, Callable[[int, int], Any]]:
        """Of A's forms r̄·a + r·a†, to the left of U and then to the right.

        On the kernel, such a form shifts ξ by σ and multiplies by μ·ξ. With ν = μ + Kσ its mean is
        b·σ + νᵀGb, and a covariance is σᵀKσ′ + νᵀGν′, plus Re r̄·r′ for two forms on the same side.
        """
        count = len(operator.offsets)
        if not count:
            return [], lambda i, j: 0.0
        if self._matrix is None:
            self._matrix = self._kernel.matrix()
        r = _raising_parts(operator, self._packets.problem)
        zero = np.zeros_like(r)
        sigma, mu = np.block([[r.conj(), zero], [zero, r]]), np.block([[r, zero], [zero, r.conj()]])
        shifted = self._matrix @ sigma
        nu = mu + shifted
        weighted, linear = self._covariance_times(nu), self._kernel.linear
        means = np.tile(operator.offsets, 2) + linear @ sigma + _apply(weighted.mT, linear)

        def covariance(i: int, j: int) -> np.ndarray:
            own = np.vdot(r[:, i % count], r[:, j % count]).real if (i < count) == (j < count) else 0.0
            return own + shifted[:, :, j] @ sigma[:, i] + (nu[:, :, i] * weighted[:, :, j]).sum(axis=1)

        return means.T, covariance


def _raising_parts(operator: Symbol, problem: Problem) -> np.ndarray:
    """r as [mode, form]."""
    return np.sqrt(problem.epsilon / 2) * (operator.slopes @ np.vstack(initial_matrices(problem))).T


def autocorrelation(setting: Setting, observable: Observable) -> Measure:
    operator = operator_of(observable, setting.problem)
    return lambda packets: setting.shared(Trace, packets).of(operator)


def wavefunction(setting: Setting, observable: Observable) -> Measure:
    problem = setting.problem
    points = np.stack(np.meshgrid(*observable.axes.values(), indexing="ij"), axis=-1)
    log_norm = np.linalg.slogdet(problem.state.width / (np.pi * problem.epsilon))[1] / 4

    def measure(packets: Packets) -> tuple[np.ndarray, np.ndarray]:
        offsets = points.reshape(-1, problem.dimension) - packets.q[:, None]
        slopes = offsets @ np.linalg.solve(packets.Q.mT, packets.P.mT) / 2 + packets.p[:, None]
        phase = ((offsets * slopes).sum(axis=2) + packets.action[:, None]) / problem.epsilon
        wave = np.exp(log_norm - packets.log_det[:, None] / 2 + 1j * phase)
        return wave, ROUNDING * ((10 + np.abs(phase)) * np.abs(wave) + np.exp(log_norm))

    return measure
