"""Mixtures of Gaussians in phase space, which can be drawn from and evaluated exactly."""

from functools import reduce

import numpy as np
from scipy.linalg import solve_triangular

from ..linear import transform
from ..vector.functions import exp, log, maximum
from ..vector.graph import Parameter, Scalar, dot, parameters, total


class Mixture:
    """Equal Gaussians about centres[:, k]. Densities are per dq dp/(2πε)^D, as everywhere in the engine."""

    def __init__(
        self, centres: np.ndarray, weights: np.ndarray, covariance: np.ndarray, epsilon: float
    ) -> None:
        self.centres, self.weights, self.covariance = centres, weights / weights.sum(), covariance
        self.root = np.linalg.cholesky(covariance)
        self.whiten = solve_triangular(self.root, np.eye(len(covariance)), lower=True)
        self._log_peak = -np.log(np.diag(self.root) / np.sqrt(epsilon)).sum()

    def place(self, normal: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """Points [coordinate, sample] from standard normal numbers; uniform ones pick the centres."""
        centres = self.centres[:, choose(self.weights, uniform)] if len(self.weights) > 1 else self.centres
        return self.root @ normal + centres

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.place(rng.standard_normal((len(self.root), count)), rng.random(count))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        logs = []
        for centre, weight in zip(self.centres.T, self.weights, strict=True):
            if weight:
                white = self.whiten @ (points - centre[:, None])
                logs.append(np.log(weight) - 0.5 * np.einsum("in,in->n", white, white))
        return reduce(np.logaddexp, logs) + self._log_peak

    def traced_log_density(self, point: list[Scalar]) -> Scalar:
        origin, logs = self.centres[:, 0], []
        white = transform(self.whiten, [x - c for x, c in zip(point, parameters(origin), strict=True)])
        for centre, weight in zip(self.centres.T, self.weights, strict=True):
            if weight:
                offset = [
                    x - c for x, c in zip(white, parameters(self.whiten @ (centre - origin)), strict=True)
                ]
                logs.append(Parameter(np.log(weight) + self._log_peak) - 0.5 * dot(offset, offset))
        largest = reduce(maximum, logs)
        return largest + log(total(exp(x - largest) for x in logs)) if len(logs) > 1 else largest


def choose(weights: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.cumsum(weights)[:-1], uniform, side="right")
