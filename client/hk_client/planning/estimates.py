"""A job's time and storage, from its spec alone. Each is good to a factor of about three."""

import math
from collections.abc import Callable
from dataclasses import replace

from hk_client.model import kinds
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.problem import Plugin, Problem
from hk_client.model.spec import JobSpec
from hk_client.model.spec.contour import contour_obstacle
from hk_client.planning import cost
from hk_client.planning.grids import grid_seconds
from hk_client.planning.thawed import thawed_seconds

_CHECKS = 1.1  # a part of the samples is run again, for the time step's error
_WINDOWS = 3.5  # shifted pairs in a sample, which has one for each window of time
_A_CHAIN_STEP = 1.2e-6  # seconds for each coordinate, of a sample from a Markov chain
_COMPILING = 0.1  # seconds for each coordinate
_PILOT = 3000  # samples


def _is_linear(problem: Problem) -> bool:
    """Whether the flow is, so that a Gaussian's control variate leaves no other density anything to gain."""
    if isinstance(problem.potential, Plugin) or problem.state.kind != "gaussian":
        return False
    return beyond_quadratic(problem.potential) is None


def _pair_seconds(spec: JobSpec, problem: Problem) -> float:
    density = kinds.DENSITIES[spec.sampling.density]
    if density.per_observable:
        sets = [problem.observables] if spec.sampling.optimal_for else [(o,) for o in problem.observables]
        chain = _A_CHAIN_STEP * problem.dimension
        return sum(cost.PairCost.of(replace(problem, observables=one)).seconds() + chain for one in sets)
    pair = cost.PairCost.of(problem)
    real = pair.seconds(flow=density.follows_flow, control=density.controlled)
    shifted = _WINDOWS * pair.seconds(shifted=True)
    if density.shifts != "where it pays":
        return shifted if density.shifts == "always" else real
    if _is_linear(problem):
        return pair.seconds(control=True)
    # Only the pilot will know what it takes, so the price lies between the choices.
    if problem.dimension >= cost.FEWEST_SHIFTED and not contour_obstacle(spec.sampling, problem):
        return math.sqrt(math.sqrt(real * shifted) * shifted)  # It mostly takes the contour.
    return math.sqrt(real * pair.seconds(flow=True))


def _semiclassical(spec: JobSpec, problem: Problem) -> float:
    singles = (o for o in problem.observables if not o.traits.pairs)
    seconds = sum(cost.single_seconds(problem, [o], classical=False) for o in singles)
    if paired := tuple(o for o in problem.observables if o.traits.pairs):
        seconds += _pair_seconds(spec, replace(problem, observables=paired))
    return _CHECKS * seconds


def _classical(spec: JobSpec, problem: Problem) -> float:
    return _CHECKS * cost.single_seconds(problem, problem.observables, classical=True)


# By the way in which a method evaluates its formulas.
_ESTIMATES: dict[str, Callable[[JobSpec, Problem], float]] = {
    "matrix_elements": _semiclassical,
    "points": _classical,
    "grid": lambda _, problem: grid_seconds(problem),
    "gaussian": lambda _, problem: thawed_seconds(problem),
}


def sample_seconds(spec: JobSpec) -> float:
    return _ESTIMATES[spec.traits.symbols](spec, spec.problem())


def setup_seconds(spec: JobSpec, a_sample: float) -> float:
    """What compiling and the pilot may take beyond those of a small job, before a process's first batch."""
    if not spec.traits.sampled:
        return 0.0
    has_pilot = spec.traits.takes_density and kinds.DENSITIES[spec.sampling.density].controlled
    return _COMPILING * spec.dimension + has_pilot * _PILOT * a_sample


def sum_bytes(spec: JobSpec) -> int:
    """The size of a batch's sums as they are stored, in base 64."""
    problem = spec.problem()
    if not spec.traits.sampled:
        return 2000 + 54 * problem.output_size
    paired = sum(o.traits.pairs for o in problem.observables)
    separate = spec.traits.takes_density and kinds.DENSITIES[spec.sampling.density].per_observable
    streams = paired if separate and not spec.sampling.optimal_for else min(paired, 1)
    streams = streams + len(problem.observables) - paired if spec.traits.takes_density else 1
    times = len(problem.output_steps)
    timed = any(o.traits.timed for o in problem.observables)
    # Each stream has the norm, a few totals and its largest samples, at each time.
    a_stream = 25 * times + min(64 * times, max(8 * times, 1 << 17)) if timed else 0
    # A short curve that gives a spectrum has sums for each of 16 or 32 groups.
    curves = [o for o in problem.observables if not o.traits.timed or (o.traits.complex and not o.axes)]
    lengths = [times if o.traits.timed else math.prod(o.grid_shape) for o in curves]
    groups = sum(48 * length for length in lengths if length <= 1 << 15)
    return 11 * (15 * problem.output_size + streams * (a_stream + 500) + groups)
