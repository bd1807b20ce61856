"""A sum of Gaussians of one width."""

from functools import reduce
from itertools import combinations_with_replacement

import numpy as np

from hk_client.model.problem import Problem

from ..errors import EngineError
from ..linear import transform
from ..vector.complex import Complex
from ..vector.functions import maximum
from ..vector.graph import Parameter, Scalar, dot, parameters, total
from .base import Exponent, InitialState, by_rejection
from .mixture import Mixture

# Drawing a point takes (Σ|c_k|)² tries, which is at most the number of terms unless they cancel.
_MOST_TRIES = 1000


class Superposition(InitialState):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if (tries := np.abs(self.coefficients).sum() ** 2) > _MOST_TRIES:
            raise EngineError(
                f"initial_state.terms: they cancel all but {1 / tries:.1g} of the norm, and sampling needs "
                f"{1 / _MOST_TRIES:g}. Move them apart, or use a hermite state"
            )

    def _term_overlaps(self, q: list[Scalar], p: list[Scalar]) -> list[Complex]:
        """`term_overlap` for every term. The matrices act once on z − z₀, and not once a term."""
        size, origin = self.dimension, self.centres[:, 0]
        whiten = self.terms(2, 4 * self.covariance).whiten
        share = np.linalg.solve(self.frozen_width + self.width, self.width) / self.epsilon
        if self.matched:
            share = np.eye(size) / (2 * self.epsilon)
        z = _less([*q, *p], origin)
        white, shared = transform(whiten, z), transform(share, z[:size])
        logs = []
        for centre in self.centres.T:
            shift = centre - origin
            offset, distance = _less(z, shift), _less(white, whiten @ shift)
            phase = dot(parameters(centre[size:] / self.epsilon), offset[:size])
            phase += dot(offset[size:], _less(shared, share @ shift[:size]))
            logs.append(Complex(Parameter(self.log_peak) - dot(distance, distance), phase))
        return logs

    def overlap(self, q: list[Scalar], p: list[Scalar]) -> tuple[Complex, Complex]:
        logs = self._term_overlaps(q, p)
        largest = reduce(maximum, [log.re for log in logs])
        return Complex(largest), total(
            (log - largest).exp() * Complex(Parameter(c.real), Parameter(c.imag))
            for log, c in zip(logs, self.coefficients, strict=True)
        )

    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        """By rejection from |Σ c_k o_k|^e ≤ (Σ|c_k|)^(e−1) Σ |c_k| |o_k|^e, for the exponent e."""
        sizes = np.abs(self.coefficients)
        mixture = Mixture(self.centres, sizes, 2 / exponent * self.covariance, self.epsilon)
        term_mass = (2 - exponent) * (self.dimension * np.log(2) - self.log_peak)
        log_bound = exponent * np.log(sizes.sum()) + term_mass

        def propose(size: int) -> tuple[np.ndarray, np.ndarray]:
            points = mixture.draw(rng, size)
            log_ratio = exponent * self.log_overlap(points).real - mixture.log_density(points)
            return points, np.exp(log_ratio - log_bound)

        return by_rejection(rng, count, propose)

    def draw_wigner(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """W = Σ c_k c̄_l G(z − (z_k + z_l)/2) e^{iφ_kl}, drawn as if it had no fringes.

        The fringes' phase is φ_kl = [p_k·(q − q_k) − p_l·(q − q_l) − (p − p̄)·(q_k − q_l)]/ε.
        """
        pairs = np.array(list(combinations_with_replacement(range(len(self.coefficients)), 2)))
        first, second = self.centres[:, pairs[:, 0]], self.centres[:, pairs[:, 1]]
        products = self.coefficients[pairs[:, 0]] * self.coefficients[pairs[:, 1]].conj()
        products *= np.where(pairs[:, 0] == pairs[:, 1], 1, 2)
        mixture = Mixture((first + second) / 2, np.abs(products), self.wigner_covariance, self.epsilon)
        points = mixture.draw(rng, count)
        wigner, density, white = np.zeros(count), np.zeros(count), mixture.whiten @ points
        for a, b, middle, product in zip(first.T, second.T, mixture.centres.T, products, strict=True):
            offset = points - middle[:, None]
            (dq, dp), (q, p), p_mean = np.split(a - b, 2), np.split(offset, 2), np.split(middle, 2)[1]
            phase = (dp @ q - dq @ p - p_mean @ dq) / self.epsilon
            gaussian = np.exp(-0.5 * ((white - (mixture.whiten @ middle)[:, None]) ** 2).sum(axis=0))
            wigner += gaussian * (product * np.exp(1j * phase)).real
            density += gaussian * abs(product)
        return points, wigner / density * np.abs(products).sum()


def _less(x: list[Scalar], constants: np.ndarray) -> list[Scalar]:
    return [a - b for a, b in zip(x, parameters(constants), strict=True)]
