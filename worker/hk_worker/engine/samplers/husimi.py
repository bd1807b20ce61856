"""The Husimi and sqrt-Husimi densities. For a pure state, each trajectory is drawn by itself."""

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from ..states.base import Exponent
from .base import Proposal, Sampler, log_initial_factor

# Of pairs, and of the wavefunction. The autocorrelation's is finite.
INFINITE_VARIANCE = "Husimi sampling has an infinite variance. Use the density auto or sqrt_husimi"
_EXPONENTS: dict[str, Exponent] = {"husimi": 2, "sqrt_husimi": 1}


class Husimi(Sampler):
    """With `smooth`, the state's envelope stands in, which has no zeros. A thermal state is its envelope."""

    def __init__(self, state: InitialState, density: str, sides: int, *, smooth: bool = False) -> None:
        super().__init__(state, Description(density))
        self._exponent = _EXPONENTS[density]
        self._sides = sides
        self._envelope = state.envelope(self._exponent, sides) if smooth or not state.pure else None
        log_constant = 0.0 if density == "husimi" or self._envelope else state.log_constant
        self.normalized = log_constant is not None
        self._log_constant = sides * (log_constant or 0.0)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        if self._envelope:
            return self._envelope.log_density(points)
        return self._exponent * log_initial_factor(self.state, points).real - self._log_constant

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        if self._envelope:
            points = self._envelope.draw(rng, count)
        else:
            each = self.state.draw(rng, self._sides * count, self._exponent)
            points = np.stack(np.split(each, self._sides, axis=1))
        return Proposal(points, self.log_density(points))
