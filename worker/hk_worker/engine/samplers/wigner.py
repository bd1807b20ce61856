"""The Wigner function, for the classical estimate."""

import numpy as np

from ..propagation.propagator import Tick
from .base import Draw, Proposal, Sampler


class Wigner(Sampler):
    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        """The sign of the Wigner function travels in the imaginary part of the logarithm."""
        points, weights = self.state.draw_wigner(rng, count)
        return Proposal(points[None], -np.log(weights.astype(complex)))

    def weigh(self, proposal: Proposal) -> Draw:
        log_factor = -proposal.log_density
        return Draw(proposal.points, log_factor, np.ones(len(log_factor)), np.exp(log_factor.real))
