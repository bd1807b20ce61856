"""Pairs that will be close at some later time.

The midpoint u is drawn as for `NearPairs` and propagated with its monodromy matrix M_k at a few times. The
difference v comes from a mixture of Gaussians with the precisions Σ⁻¹/4 + M_kᵀ diag(Γ, Γ⁻¹) M_k/2ε, and
from a wide part that bounds the weights. The density is known exactly, whatever the flow does.
"""

import numpy as np

from ..propagation.propagator import Tick
from ..propagation.tangent import Tangent
from ..states.mixture import choose
from ..system import System
from . import precision
from .base import Proposal, Sampler
from .near_pairs import NearPairs, pairs_from

WIDE_SHARE = 0.1
_MOST_TIMES = 21
_ROOT_BYTES = 1 << 25


def spread_steps(system: System) -> np.ndarray:
    """Output steps spread over the run: few enough to cost less to factorise than the steps between."""
    problem = system.problem
    fitting = _ROOT_BYTES // (8 * system.chunk * (2 * problem.dimension) ** 2)
    count = min(_MOST_TIMES, fitting, 2 + problem.steps // 8)
    outputs = problem.output_steps
    return outputs[np.unique(np.linspace(0, len(outputs) - 1, count).round().astype(int))]


class FlowAdapted(Sampler):
    """`weights` has one entry for each of `steps`, and a last one for the wide part."""

    def __init__(self, system: System, steps: np.ndarray, weights: np.ndarray | None = None) -> None:
        super().__init__(system.state, "flow_adapted")
        if weights is None:
            weights = np.append(np.full(len(steps), (1 - WIDE_SHARE) / len(steps)), WIDE_SHARE)
        self._system, self._near = system, NearPairs(system.state)
        self.steps, self.weights = steps, weights
        self._propagator = system.propagator("tangent", 1, most_times=1)
        size = system.problem.dimension
        self._groups = [[*group, *(j + size for j in group)] for group in self._propagator.groups]
        # In units of √ε, in which the densities have the engine's normalisation.
        epsilon, blocks = system.problem.epsilon, [np.ix_(rows, rows) for rows in self._groups]
        self._bases = [epsilon * self._near.state_precision[block] for block in blocks]
        self._metrics = [
            np.linalg.cholesky(epsilon * self._near.overlap_precision[block]) for block in blocks
        ]
        self.description["mixture"] = {
            "times": (steps * system.problem.step).tolist(),
            "weights": weights[:-1].tolist(),
            "wide": float(weights[-1]),
        }

    def _roots(self, middles: np.ndarray, tick: Tick) -> list[np.ndarray]:
        """The Cholesky factors of each group, as [time, row, column, sample]."""
        propagator, count = self._propagator, middles.shape[1]
        assert isinstance(propagator.stability, Tangent)
        roots = [np.zeros((len(self.steps), len(rows), len(rows), count)) for rows in self._groups]
        propagator.start(middles)
        for k, step in enumerate(self.steps):
            propagator.advance(int(step), tick)
            matrices = propagator.stability.matrices(propagator.state, count)
            for base, metric, columns, root in zip(self._bases, self._metrics, matrices, roots, strict=True):
                precision.factorise(base, metric, np.ascontiguousarray(columns), root[k])
        return roots

    def components(self, rng: np.random.Generator, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """Pairs, and the log density of each part of the mixture at them, as [part, sample]."""
        near, scale = self._near, np.sqrt(self._system.problem.epsilon)
        chosen = choose(self.weights, rng.random(count))
        wide = chosen == len(self.steps)
        u, v = near.middle.draw(rng, count), rng.standard_normal((len(near.middle.root), count))
        y, z = np.split(near.wide.draw(rng, 2 * int(wide.sum())), 2, axis=1)
        u[:, wide], v[:, wide], chosen[wide] = (y + z) / 2, (y - z) / scale, -1
        logs = np.zeros((len(self.weights), count))
        for first in range(0, count, self._system.chunk):
            part = slice(first, first + self._system.chunk)
            for rows, roots in zip(self._groups, self._roots(u[:, part], tick), strict=True):
                difference = np.ascontiguousarray(v[rows, part])
                precision.colour(roots, chosen[part], difference)
                logs[:-1, part] += precision.log_densities(roots, difference)
                v[rows, part] = difference
        points = pairs_from(u, scale * v)
        logs[:-1] += near.middle.log_density(u)
        logs[-1] = near.log_wide(points)
        return points, logs

    def mixed(self, logs: np.ndarray) -> np.ndarray:
        top = logs.max(axis=0)
        return top + np.log(self.weights @ np.exp(logs - top))

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        points, logs = self.components(rng, count, tick)
        return Proposal(points, self.mixed(logs))
