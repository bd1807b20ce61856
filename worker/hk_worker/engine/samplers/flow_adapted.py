"""Pairs that will be close at some later time.

The midpoint u is drawn as for `NearPairs` and propagated with its monodromy matrix M_k at a few times. The
difference v comes from a mixture of Gaussians with the precisions Σ⁻¹/4 + M_kᵀ diag(Γ, Γ⁻¹) M_k/2ε, and
from a wide part that bounds the weights. The density is known exactly, whatever the flow does.
"""

from functools import cached_property

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.statistics.description import Description, MixtureWeights

from ..propagation.propagator import Tick
from ..states.envelopes import pairs_from
from ..states.mixture import choose
from ..system import System
from .base import Proposal, Sampler
from .flow import Flow
from .near_pairs import NearPairs

WIDE_SHARE = 0.1
_MOST_TIMES = 21
_ROOT_BYTES = 1 << 25


def spread_steps(system: System) -> np.ndarray:
    """Output steps spread over the run: few enough to cost less to factorise than the steps between."""
    problem = system.problem
    fitting = _ROOT_BYTES // (8 * system.chunk * (2 * problem.dimension) ** 2)
    count = min(_MOST_TIMES, fitting, 2 + problem.steps // 8)
    outputs = problem.output_steps
    return outputs[evenly_spread(len(outputs), count)]


class FlowAdapted(Sampler):
    """`weights` has one entry for each of `steps`, and a last one for the wide part."""

    def __init__(self, system: System, steps: np.ndarray, weights: np.ndarray | None = None) -> None:
        if weights is None:
            weights = np.append(np.full(len(steps), (1 - WIDE_SHARE) / len(steps)), WIDE_SHARE)
        self._system, self._near = system, NearPairs(system.state)
        self.steps, self.weights = steps, weights
        times = (steps * system.problem.step).tolist()
        mixture = MixtureWeights(times, weights[:-1].tolist(), float(weights[-1]))
        super().__init__(system.state, Description("flow_adapted", mixture=mixture))

    @cached_property
    def _flow(self) -> Flow:
        return Flow(self._system, self._near, len(self.steps))

    def components(self, rng: np.random.Generator, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """Pairs, and the log density of each part of the mixture at them, as [part, sample]."""
        near, scale = self._near, np.sqrt(self._system.problem.epsilon)
        chosen = choose(self.weights, rng.random(count))
        wide = chosen == len(self.steps)
        u, v = near.middle.draw(rng, count), rng.standard_normal((len(near.middle.root), count))
        y, z = near.wide.draw(rng, int(wide.sum()))
        u[:, wide], v[:, wide], chosen[wide] = (y + z) / 2, (y - z) / scale, -1
        logs = np.zeros((len(self.weights), count))
        for first in range(0, count, self._flow.capacity):
            part = slice(first, first + self._flow.capacity)
            self._flow.follow(u[:, part], self.steps, tick)
            v[:, part] = self._flow.differences(v[:, part], chosen[part])
            logs[:-1, part] = self._flow.log_densities(v[:, part])
        points = pairs_from(u, scale * v)
        logs[:-1] += near.middle.log_density(u)
        logs[-1] = near.wide.log_density(points)
        return points, logs

    def mixed(self, logs: np.ndarray) -> np.ndarray:
        top = logs.max(axis=0)
        return top + np.log(self.weights @ np.exp(logs - top))

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        points, logs = self.components(rng, count, tick)
        return Proposal(points, self.mixed(logs))
