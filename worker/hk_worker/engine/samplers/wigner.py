"""The Wigner function, for the classical estimate."""

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from .base import Draw, Proposal, Sampler


class Wigner(Sampler):
    def __init__(self, state: InitialState) -> None:
        super().__init__(state, Description("wigner"))

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        """Where the Wigner function is negative, its logarithm has the imaginary part π."""
        points, weights = self.state.draw_wigner(rng, count)
        return Proposal(points[None], -np.log(weights.astype(complex)))

    def weigh(self, proposal: Proposal) -> Draw:
        log_factor = -proposal.log_density
        return Draw(proposal.points, log_factor, np.ones(len(log_factor)), np.exp(log_factor.real))
