"""The Husimi and sqrt-Husimi densities: each trajectory is drawn by itself."""

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from ..states.base import Exponent
from .base import Proposal, Sampler, log_initial_factor

# Of pairs, and of the wavefunction. The autocorrelation's is finite.
INFINITE_VARIANCE = "Husimi sampling has an infinite variance. Use the density auto or sqrt_husimi"


class Husimi(Sampler):
    def __init__(self, state: InitialState, density: str, sides: int) -> None:
        super().__init__(state, Description(density))
        self._exponent: Exponent = 2 if density == "husimi" else 1
        self._sides = sides
        log_constant = 0.0 if density == "husimi" else state.log_constant
        self.normalized = log_constant is not None
        self._log_constant = sides * (log_constant or 0.0)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return self._exponent * log_initial_factor(self.state, points).real - self._log_constant

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        points = np.stack(
            np.split(self.state.draw(rng, self._sides * count, self._exponent), self._sides, axis=1)
        )
        return Proposal(points, self.log_density(points))
