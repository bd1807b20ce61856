"""A model of what a sample costs one core, from the spec alone. It is good to a factor of about three."""

from typing import NamedTuple

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.formula.expansion import expand
from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, children, remembered, size, variables
from hk_client.model.problem import Observable, Plugin, Problem
from hk_client.model.spec.symbols import MAX_QUADRATURE_DIMENSION
from hk_client.model.spec.thermal import operator_moments

_NS = 1e-9
# The pilot of `auto` chooses nothing that costs more than this many plain pairs.
DEAREST_CHOICE = 3.0
# In fewer dimensions the real axis is as good as a shifted contour, and `auto` does not look for one.
FEWEST_SHIFTED = 3
_COMPLEX_STEP = 1.5  # the cost of a complex trajectory's step over a real one's
# Where a plugin's potential is averaged by sampling, a pair takes at most this many points on average.
SAMPLED_POINTS = 16


def averaged_by_sampling(plugin: Plugin, dimension: int) -> bool:
    """Quadrature takes 33^D points a pair. Only a plugin that is taken to be cheap gets it."""
    return dimension > MAX_QUADRATURE_DIMENSION or plugin.seconds_per_point is not None


@remembered
def _terms(node: Node) -> frozenset[Node]:
    varying = [part for part in children(node) if not isinstance(part, Number)]
    if isinstance(node, Add) or (isinstance(node, Mul) and len(varying) == 1):
        return frozenset().union(*map(_terms, varying))
    return frozenset([node])


@remembered
def _operations(node: Node) -> int:
    return size(node, lambda part: 25 if isinstance(part, Call) else 1)


def _group_sizes(problem: Problem) -> np.ndarray:
    """The sizes of the sets of coupled coordinates."""
    if isinstance(problem.potential, Plugin):
        return np.array([problem.dimension])
    sets = {tuple(variable.index for variable in variables(term)) for term in _terms(problem.potential)}
    return np.array([len(group) for group in coupled_groups(sets, problem.frozen_width)])


def _classical_step(problem: Problem) -> float:
    if isinstance(problem.potential, Plugin):
        # That is the cost of handing a point over, and about that of a plugin as cheap as a formula.
        return (60 + 5 * problem.dimension**2) * _NS + (problem.potential.seconds_per_point or 0.0)
    return (1 + 0.3 * problem.dimension + 0.025 * _operations(problem.potential)) * _NS


def _stages(problem: Problem) -> int:
    return problem.steps * len(problem.fractions)


def _outputs(problem: Problem) -> int:
    return -(-problem.steps // problem.output_every) + 1


def _trajectory_seconds(problem: Problem, *, prefactor: bool = True) -> float:
    sizes = _group_sizes(problem)
    inverse = (0.1 * sizes**3 + 0.7 * sizes).sum() * _NS if prefactor and problem.steps else 0.0
    start = (60 + 30 * problem.dimension) * _NS
    return start + _stages(problem) * (_classical_step(problem) + inverse) + _outputs(problem) * inverse / 2


def _output_seconds(problem: Problem, observable: Observable, *, quadrature: bool = True) -> float:
    points = int(np.prod(observable.grid_shape))
    traits = observable.at_time_t.traits
    seconds = traits.cost + traits.cost_a_point * points
    if observable.operator is not None:  # a correlation's acts once, and an autocorrelation's at every output
        moments = (5 + problem.dimension / 4) * operator_moments(observable, problem)
        seconds += 1 + 2 * moments / _outputs(problem) if traits.pairs else 10 * problem.dimension + moments
    for node in (observable.symbol, problem.potential if observable.with_potential else None):
        if isinstance(node, Plugin) and averaged_by_sampling(node, problem.dimension):
            seconds += (1 + SAMPLED_POINTS * quadrature) * _classical_step(problem) / _NS
        elif isinstance(node, Plugin):
            seconds += 60 * 33**problem.dimension if quadrature else 100
        elif node is not None:
            seconds += 0.04 * _operations(node)
            seconds += (
                sum(60 * 33 ** len(rest.coordinates) for rest in expand(node).rest) if quadrature else 0
            )
    return seconds * _NS


class PairCost(NamedTuple):
    """Seconds for the parts of a pair's work."""

    trajectories: float
    outputs: float
    sums: float
    midpoint: float  # its flow, for the flow-adapted density

    @staticmethod
    def of(problem: Problem) -> "PairCost":
        outputs = (3 + 0.3 * problem.dimension) * _NS + sum(
            _output_seconds(problem, o) for o in problem.observables
        )
        sums = 0.7 * _NS * sum(np.prod(o.grid_shape) for o in problem.observables)
        sizes, times = _group_sizes(problem), min(21, _outputs(problem), 2 + problem.steps // 8)
        tangent = _classical_step(problem) + 0.4 * (sizes**2).sum() * _NS
        midpoint = _stages(problem) * tangent + times * (20 + (0.8 * sizes**3 + 3 * sizes**2).sum()) * _NS
        count = _outputs(problem)
        return PairCost(2 * _trajectory_seconds(problem), count * outputs, count * float(sums), midpoint)

    def seconds(
        self, *, flow: bool = False, control: bool = False, block: int = 1, shifted: bool = False
    ) -> float:
        if shifted:
            return _COMPLEX_STEP * self.trajectories + self.outputs + self.sums + self.midpoint
        outputs = self.outputs * (block + 2 * control) + self.sums / block
        return self.trajectories + outputs + flow * self.midpoint


def single_seconds(problem: Problem, observables: list[Observable], *, classical: bool) -> float:
    outputs = sum(_output_seconds(problem, observable, quadrature=False) for observable in observables)
    return _trajectory_seconds(problem, prefactor=not classical) + _outputs(problem) * outputs
