"""Pairs on a contour through the saddle of the integrand.

About a real midpoint z₀ + u, the integrand is close to exp(−uᵀΣ⁻¹u/2 − vᵀP(u)v/2 + i bᵀv) in v = y − z,
where b = J Σ_Γ Σ⁻¹ u/ε at all times. Σ is the Husimi covariance and Σ_Γ the Wigner covariance of a frozen
Gaussian. The phase bᵀv causes the variance that grows exponentially with D. The integrand is analytic in v,
so the integral may be taken along

    v = ξ + i λ P̄(u)⁻¹ b,

where the phase is gone for the share λ = 1. The shift does not depend on ξ, so there is no Jacobian.
"""

from dataclasses import dataclass

import numpy as np

from ..phase_space import packet_covariance, symplectic_form
from ..propagation.complex_verlet import starting_scale
from ..propagation.propagator import Tick
from ..states import InitialState
from ..states.envelopes import pairs_from
from ..states.mixture import Mixture, choose
from .base import Draw
from .flow import Flow
from .sharp import Sharp

_SHARP_WEIGHT = 0.5  # of the sharp observables' parts together, against the norm's
# A share this small means that the flow is far from linear, and the integrand's tail in ξ heavier than a
# Gaussian's. A part of the pairs is then spread further: in n directions, by the factor 1 + reach/√n.
_NONLINEAR_SHARE, _FAR_WEIGHT, _FAR_REACH = 0.5, 0.25, 1.0


def gaussian_covariance(state: InitialState) -> np.ndarray:
    """The Husimi covariance of the state without a Hermite polynomial."""
    return state.covariance if state.pure else state.spread


def phase_slopes(state: InitialState) -> np.ndarray:
    """The matrix that takes u to b."""
    frozen = packet_covariance(state.frozen_width, epsilon=1.0)
    whiten = state.terms(2, gaussian_covariance(state)).whiten
    return symplectic_form(state.dimension) @ frozen @ whiten.T @ whiten


def random_numbers(
    rng: np.random.Generator, directions: int, count: int, *, mirrored: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For `Saddle.place`. If `mirrored`, the second half are the first with the signs of u and ξ turned.

    What is left of the variance at the saddle comes mostly from cubic terms, which a mirror image cancels.
    """
    drawn = count // 2 if mirrored else count
    normal, uniform = rng.standard_normal((3, directions, drawn)), rng.random(drawn)
    return (np.dstack([normal, -normal]), np.tile(uniform, 2)) if mirrored else (normal, uniform)


@dataclass(frozen=True)
class Contour:
    """A contour and the density on it. Vectors are given by their components along the columns of `basis`."""

    basis: np.ndarray
    shifted: np.ndarray  # for each direction, whether it leaves the real axis
    share: float  # λ
    steps: np.ndarray  # ξ is drawn from a mixture of N(0, P(u)⁻¹) at these steps
    middle: Mixture  # of u
    # Further parts of the mixture, as wide as the state in the real directions. They carry revivals.
    wide: tuple[Mixture, ...]


class Saddle:
    def __init__(self, state: InitialState, flow: Flow, contour: Contour, sharp: Sharp) -> None:
        self._state, self._flow, self.contour, self._sharp = state, flow, contour, sharp
        self._slopes = contour.basis.T @ phase_slopes(state) @ contour.basis
        # The mixture's parts: one for each step, the sharp observables' at each step, the wide ones, and the
        # far one of each step.
        narrow, wide = len(contour.steps), len(contour.wide)
        widened, far = narrow * len(sharp.spans), narrow * (contour.share < _NONLINEAR_SHARE)
        shares = [1, _SHARP_WEIGHT / max(len(sharp.spans), 1), 1, _FAR_WEIGHT]
        weights = np.repeat(shares, [narrow, widened, wide, far])
        self._weights, self._first_far = weights / weights.sum(), len(weights) - far
        self._reach = 1 + _FAR_REACH / np.sqrt(len(self._slopes))
        steps = np.arange(narrow)
        self._steps_of_parts = np.concatenate(
            [steps, steps.repeat(len(sharp.spans)), np.full(wide, -1), steps[:far]]
        )

    def draw(self, rng: np.random.Generator, count: int, tick: Tick, *, mirrored: bool = False) -> Draw:
        return self.place(*random_numbers(rng, len(self._slopes), count, mirrored=mirrored), tick)

    def place(self, normal: np.ndarray, uniform: np.ndarray, tick: Tick) -> Draw:
        """From standard normal numbers for u, for ξ and for its widening, and uniform ones for the parts."""
        state, contour, flow, count = self._state, self.contour, self._flow, len(uniform)
        scale, chosen = np.sqrt(state.epsilon), choose(self._weights, uniform)
        u, xi = contour.middle.root @ normal[0], normal[1].copy()
        first_far, first_wide = self._first_far, self._first_far - len(contour.wide)
        xi[:, chosen >= first_far] *= self._reach
        for number, wide in enumerate(contour.wide, first_wide):
            xi[:, chosen == number] = wide.root @ xi[:, chosen == number] / scale
        middles, slopes = state.centres + contour.basis @ u, scale * self._slopes @ u
        logs, shift = np.empty((len(self._weights), count)), np.empty_like(xi)
        for first in range(0, count, flow.capacity):
            part = slice(first, first + flow.capacity)
            flow.follow(middles[:, part], contour.steps, tick, self._sharp.rows)
            xi[:, part] = flow.differences(xi[:, part], self._steps_of_parts[chosen[part]])
            widened = chosen[part] - len(contour.steps)
            logs[:first_wide, part] = self._sharp.widen(flow, xi[:, part], normal[2, :, part], widened)
            if first_far < len(logs):
                logs[first_far:, part] = flow.log_densities(xi[:, part] / self._reach) - len(xi) * np.log(
                    self._reach
                )
            shift[:, part] = flow.saddles(slopes[:, part], contour.shifted)
        for number, wide in enumerate(contour.wide, first_wide):
            logs[number] = wide.log_density(scale * xi)
        top = logs.max(axis=0)
        log_density = contour.middle.log_density(u) + top + np.log(self._weights @ np.exp(logs - top))
        real, imag = contour.basis @ xi, contour.basis @ shift
        y, z = points = pairs_from(middles, scale * (real + 1j * contour.share * imag))
        log_scale = starting_scale(y.conj(), state.epsilon) + starting_scale(z, state.epsilon)
        ones = np.ones(count)
        return Draw(points, state.log_pair(points) + log_scale - log_density, ones, ones)
