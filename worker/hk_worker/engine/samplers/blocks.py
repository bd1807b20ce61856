"""Blocks of k trajectories y and k trajectories z, all independent, that give k² pairs for the price of k."""

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from .base import Draw, Proposal, Sampler

_FEWEST_BLOCKS = 64  # for an error bar


class Blocks(Sampler):
    def __init__(self, state: InitialState, size: int, fewest: int = _FEWEST_BLOCKS) -> None:
        super().__init__(state, Description("sqrt_husimi", block=size))
        if not state.pure:
            raise NotImplementedError("blocks of pairs need a pure state, whose f₀ is a product")
        self._size, self._fewest = size, fewest

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Of one trajectory: the sqrt-Husimi density, or Gaussians like it if its constant is unknown."""
        state = self.state
        if state.log_constant is None:
            return state.terms(1, state.spread).log_density(points)
        return state.log_overlap(points).real - state.log_constant

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        size, state = self._size, self.state
        while size > 1 and count < self._fewest * size:
            size //= 2
        count += -count % size
        known = state.log_constant is not None
        points = state.draw(rng, 2 * count, 1) if known else state.terms(1, state.spread).draw(rng, 2 * count)
        sides = points.reshape(len(points), 2 * size, -1).swapaxes(0, 1)
        return Proposal(sides, self.log_density(points).reshape(2 * size, -1))

    def weigh(self, proposal: Proposal) -> Draw:
        """An entry is a block: Σ h(y_i, z_j)/k, with the weight k. The factors are [i·k + j, block]."""
        sides, size = proposal.points, len(proposal.points) // 2
        log_overlap = self.state.log_overlap(np.hstack(list(sides))).reshape(2 * size, -1)
        y, z = np.split(log_overlap - proposal.log_density, 2)
        log_factor = (y.conj()[:, None] + z[None] - np.log(size)).reshape(size * size, -1)
        shares = np.exp(2 * log_overlap.real - proposal.log_density).reshape(2, size, -1).sum(axis=1)
        weight = np.full(sides.shape[-1], float(size))
        return Draw(sides, log_factor, weight, shares.prod(axis=0) / size, size=size)
