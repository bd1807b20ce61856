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
from ..propagation.tangent import Tangent
from ..states.mixture import choose
from ..system import System
from ..vector.program import Call, Program, Routines, blocks_for, buffer, gather, scatter
from .base import Proposal, Sampler
from .near_pairs import NearPairs, pairs_from
from .precision import Precisions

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


class _Flow:
    """Propagates midpoints. Differences are in units of √ε, which gives the engine's normalisation."""

    def __init__(self, system: System, near: NearPairs, steps: np.ndarray) -> None:
        self.capacity, self._steps, size = _chunks(system) * system.chunk, steps, system.problem.dimension
        self._propagator = propagator = system.propagator("tangent", _chunks(system), most_times=1)
        assert isinstance(propagator.stability, Tangent)
        groups = propagator.stability.group_rows
        self._order, blocks = np.concatenate(groups), len(propagator.state)
        self._v, self._logs = buffer(blocks, 2 * size), buffer(len(steps), blocks, 1)
        self._parts: list[tuple[Precisions, int]] = []
        factorising: list[Call] = []
        densities, routines, first = [], Routines(), 0
        for rows, columns in zip(groups, propagator.stability.columns(propagator.state), strict=True):
            base, metric = (
                system.problem.epsilon * matrix[np.ix_(rows, rows)]
                for matrix in (near.state_precision, near.overlap_precision)
            )
            precisions = Precisions(base, metric, len(steps), blocks, routines)
            factorising += precisions.factorising(columns)
            densities.append(precisions.density(self._v[:, first:], self._logs))
            self._parts.append((precisions, first))
            first += len(rows)
            system.other_bytes += precisions.roots.nbytes
        self._factorise, self._densities = Program(factorising), Program(densities)

    def differences(
        self, middles: np.ndarray, normal: np.ndarray, chosen: np.ndarray, tick: Tick
    ) -> tuple[np.ndarray, np.ndarray]:
        """v from the Gaussian of the chosen time, or as given where that is −1; and the log densities."""
        count, v = len(chosen), np.empty_like(normal)
        self._propagator.start(middles)
        for k, step in enumerate(self._steps.tolist()):
            self._propagator.advance(step, tick)
            self._factorise.run(blocks_for(count), start=k)
        scatter(normal[self._order], self._v)
        for precisions, first in self._parts:
            precisions.colour(chosen, self._v[:, first:])
        self._logs[:] = 0.0
        self._densities.run(blocks_for(count), len(self._steps))
        v[self._order] = gather(self._v, count)
        return v, gather(self._logs, count)[:, 0]


def _chunks(system: System) -> int:
    """In few dimensions a chunk is so little work that the calls from Python would show."""
    return 4 if system.problem.dimension <= 2 else 1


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
    def _flow(self) -> _Flow:
        return _Flow(self._system, self._near, self.steps)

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
            v[:, part], logs[:-1, part] = self._flow.differences(u[:, part], v[:, part], chosen[part], tick)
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
