"""Pairs that start close together, in the variables u = (y + z)/2 and v = y − z."""

import numpy as np
from scipy.linalg import block_diag

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from ..states.envelopes import Independent, pairs_from
from ..states.mixture import Mixture
from .base import Proposal, Sampler


class NearPairs(Sampler):
    """u ~ N(z₀, Σ) and v with the precision S + diag(Γ, Γ⁻¹)/2ε, where Σ is the Husimi covariance.

    S, the state's own precision in v, is Σ⁻¹/4 unless the state is thermal.

    For a Gaussian or thermal state this is the optimal density of the norm, |f₀ ⟨g_y|g_z⟩|/κ. With
    probability `wide_share`, y and z are drawn apart from Gaussians shaped like the sqrt-Husimi density.
    """

    def __init__(self, state: InitialState, wide_share: float = 0.0) -> None:
        super().__init__(state, Description("optimal", optimal_for="norm"))
        self._wide_share = wide_share
        self.middle, self.wide = state.terms(2, state.spread), state.envelope(1, sides=2)
        self.state_precision = state.difference_precision
        self.overlap_precision = block_diag(state.frozen_width, np.linalg.inv(state.frozen_width)) / (
            2 * state.epsilon
        )
        covariance = np.linalg.inv(self.state_precision + self.overlap_precision)
        self.difference = Mixture(np.zeros((len(covariance), 1)), np.ones(1), covariance, state.epsilon)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        y, z = points
        near = self.middle.log_density((y + z) / 2) + self.difference.log_density(y - z)
        if not self._wide_share:
            return near
        return np.logaddexp(
            np.log1p(-self._wide_share) + near, np.log(self._wide_share) + self.wide.log_density(points)
        )

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        points = pairs_from(self.middle.draw(rng, count), self.difference.draw(rng, count))
        if self._wide_share:
            assert isinstance(self.wide, Independent)  # only the chains of pure states start apart
            apart = np.stack([self.wide.each.draw(rng, count), self.wide.each.draw(rng, count)])
            points = np.where(rng.random(count) < self._wide_share, apart, points)
        return Proposal(points, self.log_density(points))
