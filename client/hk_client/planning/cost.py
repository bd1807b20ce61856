"""What a sample costs one core, from the spec alone.

The prices of observables and densities are in `kinds`, those of the kernel's forms in `kernels`, and a plugin
declares its own. `benchmarks/cost_model.py` holds the model against real timings.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.nodes import Node
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.problem import Observable, Plugin, Problem
from hk_client.model.spec.symbols import MAX_QUADRATURE_DIMENSION
from hk_client.planning import formulas, kernels

_NS = 1e-9
# The pilot of `auto` chooses nothing that costs more than this many plain pairs.
DEAREST_CHOICE = 3.0
# In fewer dimensions the real axis is as good as a shifted contour, and `auto` does not look for one.
FEWEST_SHIFTED = 3
_COMPLEX_STEP = 1.5  # the cost of a complex trajectory's step over a real one's
_FURTHER_PAIR = 0.3  # the outputs of a block's further pair, which reuses the trajectories' own values
# Where a plugin's potential is averaged by sampling, a pair takes at most this many points on average.
SAMPLED_POINTS = 16

# In ns. A trajectory's draw and start: once, for each coordinate, and for each term of a superposition.
_A_START, _A_COORDINATE, _A_TERM = 100.0, 70.0, 60.0
_A_CHUNK = 1e5  # NumPy's calls for the trajectories that go through the kernel together
# One number's way into the sums: for each sample, and for each chunk.
_A_SUM, _A_ROW = 0.7, 100.0
_AN_OVERLAP = (8.0, 0.8)  # of two Gaussians: once, and for each coordinate


def averaged_by_sampling(plugin: Plugin, dimension: int) -> bool:
    """Quadrature takes 33^D points a pair. Only a plugin that is taken to be cheap gets it."""
    return dimension > MAX_QUADRATURE_DIMENSION or plugin.seconds_per_point is not None


@lru_cache(maxsize=8)  # The pilots price many variants of one job.
def _shape(potential: Node) -> tuple[frozenset[tuple[int, int]], bool]:
    return formulas.hessian_pattern(potential), beyond_quadratic(potential) is None


def _kernel(problem: Problem) -> kernels.Prices:
    if isinstance(problem.potential, Plugin):
        dense = [(i, j) for i in range(problem.dimension) for j in range(i + 1)]
        return kernels.prices(problem, dense, constant=False)
    pattern, constant = _shape(problem.potential)
    return kernels.prices(problem, pattern, constant=constant)


def _classical_step(problem: Problem) -> float:
    if isinstance(problem.potential, Plugin):
        # That is the cost of handing a point over, and about that of a plugin as cheap as a formula.
        return 60 + 5 * problem.dimension**2 + (problem.potential.seconds_per_point or 0.0) / _NS
    return 1.5 + 0.3 * problem.dimension + formulas.at_a_point(problem.potential)


def _stages(problem: Problem) -> int:
    return problem.steps * len(problem.fractions)


def _outputs(problem: Problem) -> int:
    return -(-problem.steps // problem.output_every) + 1


def _trajectory(problem: Problem, kernel: kernels.Prices | None) -> float:
    """Without a `kernel` it carries no prefactor."""
    size, terms = problem.dimension, len(problem.state.coefficients)
    start = _A_START + _A_COORDINATE * size + _A_TERM * terms + _A_CHUNK / kernels.chunk_size(problem)
    total = start + _stages(problem) * _classical_step(problem)
    if kernel and problem.steps:
        total += _stages(problem) * kernel.stage + max(_outputs(problem), kernel.fewest) * kernel.output
    return total


def _overlap(problem: Problem) -> float:
    once, each = _AN_OVERLAP
    return once + each * problem.dimension + 0.1 * np.count_nonzero(problem.frozen_width)


def _symbol(problem: Problem, node: Node | Plugin, *, pairs: bool) -> float:
    if not isinstance(node, Plugin):
        return formulas.between_gaussians(node) if pairs else formulas.at_a_point(node)
    if pairs and not averaged_by_sampling(node, problem.dimension):
        return formulas.quadrature(problem.dimension)
    return (1 + SAMPLED_POINTS * pairs) * _classical_step(problem)


def _values(problem: Problem, observables: Sequence[Observable], *, pairs: bool) -> float:
    """Of the observables at one time. Those that share a formula share its work."""
    total, symbols = 0.0, {o.symbol for o in observables if o.symbol is not None}
    for observable in observables:
        for traits in dict.fromkeys([observable.traits, observable.at_time_t.traits]):
            total += traits.cost + traits.cost_a_point * np.prod(observable.grid_shape)
            total += traits.cost_an_axis_point * sum(observable.grid_shape)
    total += math.fsum(_symbol(problem, node, pairs=pairs) for node in symbols)
    if any(observable.with_potential for observable in observables):
        total += _symbol(problem, problem.potential, pairs=pairs)
    return float(total)


def _sums(problem: Problem, observables: Sequence[Observable]) -> float:
    """Of adding up the values at one time."""
    channels = 1 + sum(np.prod(o.grid_shape) for o in observables if o.traits.timed and o.traits.by_sample)
    return float(channels * (_A_SUM + _A_ROW / kernels.chunk_size(problem)))


class PairCost(NamedTuple):
    """Seconds for the parts of a pair's work."""

    trajectories: float
    outputs: float
    sums: float
    midpoint: float  # its flow, for the flow-adapted density

    @staticmethod
    def of(problem: Problem) -> "PairCost":
        kernel, count, observables = _kernel(problem), _outputs(problem), problem.observables
        outputs = count * (_overlap(problem) + _values(problem, observables, pairs=True))
        # The flow-adapted density factorises a precision at so many times.
        times = min(21, count, 2 + problem.steps // 8)
        midpoint = _trajectory(problem, None) + _stages(problem) * kernel.tangent + times * kernel.precision
        parts = 2 * _trajectory(problem, kernel), outputs, count * _sums(problem, observables), midpoint
        return PairCost(*(_NS * part for part in parts))

    def seconds(
        self, *, flow: bool = False, control: bool = False, block: int = 1, shifted: bool = False
    ) -> float:
        if shifted:
            return _COMPLEX_STEP * self.trajectories + self.outputs + self.sums + self.midpoint
        outputs = self.outputs * (1 + _FURTHER_PAIR * (block - 1) + 2 * control) + self.sums / block
        return self.trajectories + outputs + flow * self.midpoint


def single_seconds(problem: Problem, observables: Sequence[Observable], *, classical: bool) -> float:
    """Of one trajectory that serves these observables."""
    output = _values(problem, observables, pairs=False) + _sums(problem, observables)
    if not classical:
        output += len(problem.state.coefficients) * _overlap(problem)
    return _NS * (_trajectory(problem, None if classical else _kernel(problem)) + _outputs(problem) * output)
