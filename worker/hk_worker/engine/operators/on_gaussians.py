"""The factor by which A changes a matrix element of ρ between frozen Gaussians. Points may be complex."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.nodes import Node

from ..states.hermite import smoothed_hermite
from ..system import System
from ..wick import Excitation, Product
from .ladder import Ladder, ThermalExponent
from .polynomial import Polynomial


class Forms(NamedTuple):
    """In a thermal element, the forms have the means centre + slopes·(ζ, ζ̄). Time is the first axis."""

    slopes: np.ndarray
    covariance: np.ndarray


class Operator:
    def __init__(self, system: System, symbol: Node) -> None:
        self._state, self._quanta = system.state, system.problem.state.quanta
        self._ladder = Ladder(system.problem)
        self._polynomial = polynomial = Polynomial.of(symbol, system.problem.dimension)
        self._action = self._ladder.action(polynomial)
        self._at_centres = polynomial.constants[:, None] + polynomial.slopes @ self._state.centres

    def on_pure_state(self, y: np.ndarray) -> np.ndarray:
        """⟨ψ₀|A|g_y⟩/⟨ψ₀|g_y⟩. Each term of a superposition has the ladder of its own centre."""
        state, action = self._state, self._action
        slopes = action.times @ self._ladder.slopes
        means = (self._at_centres - slopes @ state.centres)[:, :, None] + (slopes @ y)[:, None]
        excitation = self._hermite_factor(y) if self._quanta.any() else None
        averages = self._polynomial.average(means, action.covariance, excitation)
        if len(averages) == 1:
            return averages[0]
        logs = state.log_terms(y.conj()).conj()
        weights = state.coefficients.conj()[:, None] * np.exp(logs - logs.real.max(axis=0))
        return (weights * averages).sum(axis=0) / weights.sum(axis=0)

    def _hermite_factor(self, y: np.ndarray) -> Excitation:
        """⟨n|ζ⟩ = Π h_n(ζ), and h_n' = √n h_{n−1}."""
        excited, ladder = np.flatnonzero(self._quanta), self._ladder
        zeta = ladder.slopes[excited] @ (y - self._state.centres)

        def lowered(j: int, order: int) -> np.ndarray:
            n, mismatch = int(self._quanta[excited[j]]), ladder.mismatch[excited[j], excited[j]]
            below, own = (smoothed_hermite(k, zeta[j], mismatch) for k in (n - order, n))
            return math.sqrt(math.perm(n, order)) * below / own

        def derivative(variables: Product) -> np.ndarray:
            return np.prod([lowered(j, order) for j, order in Counter(variables).items()], axis=0)

        return Excitation(self._action.derivative[:, excited], derivative)

    def thermal_forms(self, exponent: ThermalExponent) -> Forms:
        """Of the A that acts on the ket, and then of the A that acts on the bra."""
        mixed, square = self._ladder.dense(exponent.mixed), self._ladder.dense(exponent.square)
        (times, ket), bra, own = self._action, self._action.derivative.conj(), self._action.covariance
        ket_mixed, ket_square, bra_mixed, bra_square = (a @ b for a in (ket, bra) for b in (mixed, square))
        slopes = np.block([[times + ket_square, ket_mixed], [bra_mixed, times.conj() + bra_square]])
        covariance = np.block(
            [
                [own + ket_square @ ket.T, ket_mixed @ bra.T],
                [bra_mixed @ ket.T, own.conj() + bra_square @ bra.T],
            ]
        )
        return Forms(slopes, covariance)

    def on_both_sides(self, forms: Forms, ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
        """⟨ζ̄|A σ A|ζ⟩/⟨ζ̄|σ|ζ⟩ for σ = ρ e^{i(H₀ − E₀)t/ε}, at ζ[time, mode, sample] and ζ̄[mode, sample]."""
        size = len(bra)
        means = forms.slopes[:, :, :size] @ ket + forms.slopes[:, :, size:] @ bra
        means += np.tile(self._at_centres, (2, 1))
        return self._twice.average(means.swapaxes(0, 1), np.moveaxis(forms.covariance, 0, -1)[..., None])

    @cached_property
    def _twice(self) -> Polynomial:
        return self._polynomial.twice()

    @cached_property
    def _forms_at_start(self) -> Forms:
        return self.thermal_forms(self._ladder.thermal_exponent(np.zeros(1)))

    def on_pairs(self, points: np.ndarray) -> np.ndarray:
        """⟨g_z|ρA|g_y⟩/⟨g_z|ρ|g_y⟩ at points[y or z, q and p, sample]."""
        if self._state.pure:
            return self.on_pure_state(points[0])
        (y, z), to_ladder = points - self._state.centres, self._ladder.slopes
        (slopes,), (covariance,) = self._forms_at_start
        ket, bra = np.split(slopes[: len(self._at_centres)], 2, axis=1)
        means = self._at_centres + ket @ to_ladder @ y + bra @ to_ladder.conj() @ z
        return self._polynomial.average(means, covariance)
