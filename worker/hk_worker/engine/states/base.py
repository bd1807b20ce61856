"""What all initial states share: they are built from Gaussians of one width A."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from hk_client.model.problem import Problem

from ..linear import quadratic_form, transform
from ..phase_space import packet_covariance
from ..vector.complex import Complex
from ..vector.graph import Parameter, Scalar, dot, parameters
from ..vector.program import Function
from .envelopes import Envelope, Independent
from .mixture import Mixture

# |⟨g_z|ψ₀⟩|² is the Husimi density, and the first power is proportional to the sqrt-Husimi density.
Exponent = Literal[1, 2]


class InitialState(ABC):
    pure = True

    def __init__(self, problem: Problem) -> None:
        self.dimension, self.epsilon = problem.dimension, problem.epsilon
        self.width, self.frozen_width = problem.state.width, problem.frozen_width
        self.coefficients = problem.state.coefficients
        self.centres = np.hstack([problem.state.q, problem.state.p]).T
        self.matched = np.array_equal(self.width, self.frozen_width)
        inverse = np.linalg.inv
        # Of one term's Husimi density.
        self.covariance = (self.epsilon / 2) * block_diag(
            inverse(self.width) + inverse(self.frozen_width), self.width + self.frozen_width
        )
        self.log_peak = -np.linalg.slogdet(self.covariance / self.epsilon)[1] / 4
        # Gaussians shaped like the Husimi density, for proposals.
        self.spread = self.covariance

    @abstractmethod
    def overlap(self, q: list[Scalar], p: list[Scalar]) -> tuple[Complex, Complex]:
        """(a, b) with ⟨g_z|ψ₀⟩ = e^a b, traced. The exponent carries the scale, and b the zeros."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        """Points [q and p, sample] with a density proportional to |⟨g_z|ψ₀⟩|^exponent."""

    @abstractmethod
    def draw_wigner(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the signed weights with which they represent the Wigner function."""

    @property
    def log_constant(self) -> float | None:
        """log ∫|⟨g_z|ψ₀⟩| dz/(2πε)^D, if it is known."""
        return None

    def term_overlap(self, term: int, q: list[Scalar], p: list[Scalar]) -> Complex:
        """log⟨g_z|g_k⟩ = log peak − δzᵀ Σ⁻¹ δz/4 + i (p_k·δq + δpᵀ (Γ + A)⁻¹ A δq)/ε, with δz = z − z_k."""
        size, centre = self.dimension, self.centres[:, term]
        offset = [x - c for x, c in zip([*q, *p], parameters(centre), strict=True)]
        share = (
            np.eye(size) / 2 if self.matched else np.linalg.solve(self.frozen_width + self.width, self.width)
        )
        phase = dot(parameters(centre[size:] / self.epsilon), offset[:size])
        phase += dot(offset[size:], transform(share / self.epsilon, offset[:size]))
        return Complex(
            Parameter(self.log_peak) - quadratic_form(np.linalg.inv(4 * self.covariance), offset), phase
        )

    def log_terms(self, points: np.ndarray) -> np.ndarray:
        """`term_overlap` as [term, sample], continued analytically to complex points."""
        size, share = self.dimension, np.linalg.solve(self.frozen_width + self.width, self.width)
        form = np.linalg.inv(4 * self.covariance).astype(complex)
        form[size:, :size] -= 1j * share / self.epsilon
        logs = []
        for centre in self.centres.T:
            offset = points - centre[:, None]
            phase = centre[size:] @ offset[:size] / self.epsilon
            logs.append(self.log_peak - np.einsum("in,in->n", offset, form @ offset) + 1j * phase)
        return np.array(logs)

    def log_ket(self, points: np.ndarray) -> np.ndarray:
        """log⟨g_z|ψ₀⟩, continued analytically to complex points."""
        logs = self.log_terms(points)
        largest = logs.real.max(axis=0)
        return largest + np.log(self.coefficients @ np.exp(logs - largest))

    def log_pair(self, points: np.ndarray) -> np.ndarray:
        """log f₀ = log⟨g_z|ρ|g_y⟩ at points[y or z, q and p, sample], which may be complex.

        The two conjugations leave a function that is analytic in y.
        """
        y, z = points
        return self.log_ket(y.conj()).conj() + self.log_ket(z)

    def envelope(self, exponent: Exponent, sides: int) -> Envelope:
        """Gaussians shaped like the Husimi or sqrt-Husimi density, of single points or of pairs."""
        return Independent(self.terms(exponent, self.spread), sides)

    @cached_property
    def difference_precision(self) -> np.ndarray:
        """Of v = y − z under the envelope of |f₀|."""
        return np.linalg.inv(4 * self.spread)

    def terms(self, exponent: Exponent, covariance: np.ndarray) -> Mixture:
        """One Gaussian a term, for the density with this exponent, given the Husimi density's covariance."""
        return Mixture(
            self.centres, np.abs(self.coefficients) ** exponent, 2 / exponent * covariance, self.epsilon
        )

    @cached_property
    def wigner_covariance(self) -> np.ndarray:
        return packet_covariance(self.width, self.epsilon)

    @cached_property
    def _overlap_function(self) -> Function:
        def formula(z: list[Scalar]) -> list[Scalar]:
            a, b = self.overlap(z[: self.dimension], z[self.dimension :])
            return [a.re, a.im, b.re, b.im]

        return Function(formula, 2 * self.dimension, 4)

    def log_overlap(self, points: np.ndarray) -> np.ndarray:
        """log⟨g_z|ψ₀⟩"""
        a_re, a_im, b_re, b_im = self._overlap_function(points)
        return a_re + np.log(np.hypot(b_re, b_im)) + 1j * (a_im + np.arctan2(b_im, b_re))


def by_rejection(
    rng: np.random.Generator, count: int, propose: Callable[[int], tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """`propose(n)` gives n points [coordinate, sample] and the probability of keeping each."""
    kept, missing = [], count
    while missing > 0:
        points, probability = propose(2 * missing + 256)
        kept.append(points[:, rng.random(len(probability)) < probability])
        missing -= kept[-1].shape[1]
    return np.hstack(kept)[:, :count]
