"""A Gaussian wavepacket. All its phase-space densities are Gaussians."""

import math

import numpy as np

from ..vector.complex import Complex
from ..vector.graph import Scalar
from .base import Exponent, InitialState


class Gaussian(InitialState):
    def overlap(self, q: list[Scalar], p: list[Scalar]) -> tuple[Complex, Complex]:
        return self.term_overlap(0, q, p), Complex(1.0)

    def log_ket(self, points: np.ndarray) -> np.ndarray:
        return self.log_terms(points)[0]

    def draw(self, rng: np.random.Generator, count: int, exponent: Exponent) -> np.ndarray:
        return self.terms(exponent, self.covariance).draw(rng, count)

    def draw_wigner(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self.terms(2, self.wigner_covariance).draw(rng, count), np.ones(count)

    @property
    def log_constant(self) -> float:
        return self.dimension * math.log(2) - self.log_peak
