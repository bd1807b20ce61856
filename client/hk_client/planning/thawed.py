"""What the thawed Gaussian costs one core. Its work is products and eliminations of D × D matrices."""

import numpy as np

from hk_client.model.formula.expansion import expand
from hk_client.model.formula.nodes import size
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.problem import Observable, Plugin, Problem

# In seconds: one elimination of a complex matrix for each D³ and D², and NumPy's work in a stage.
_A_CUBE, _A_SQUARE, _A_STAGE = 3e-10, 4e-8, 4e-5
_A_NODE = 1e-7  # of a formula, for the derivatives and the probes
_A_QUADRATURE = 2e-3
_RUNS = 1.6  # for the estimate of the method's error, and a second run at a longer step


def thawed_seconds(problem: Problem) -> float:
    dimension, outputs = problem.dimension, len(problem.times)
    elimination = _A_CUBE * dimension**3 + _A_SQUARE * dimension**2
    with_phase = not all(observable.traits.pairs for observable in problem.observables)
    # A thermal trace eliminates a matrix of twice the size, twice.
    eliminations = 1 + with_phase * (3 if problem.state.temperature is None else 15)
    measuring = outputs * (
        eliminations * elimination + sum(_output(o, problem, elimination) for o in problem.observables)
    )
    if isinstance(problem.potential, Plugin):
        derivatives = 50 * (problem.potential.seconds_per_point or 1e-6 + 5e-9 * dimension**2)
    elif (rest := beyond_quadratic(problem.potential)) is not None:
        derivatives = _A_NODE * size(rest)
    else:
        return 0.02 + measuring
    stage = _A_STAGE + derivatives + (0.5 + 2 * with_phase) * elimination
    return 0.05 + 1.5 * measuring + _RUNS * problem.steps * len(problem.fractions) * stage


def _output(observable: Observable, problem: Problem, elimination: float) -> float:
    seconds = 1e-7 * float(np.prod(observable.grid_shape)) + 5e-9 * problem.dimension**2
    for part in (observable.symbol, problem.potential if observable.with_potential else None):
        if isinstance(part, Plugin):
            seconds += _A_QUADRATURE + 4096 * (part.seconds_per_point or 5e-9 * problem.dimension**2)
        elif part is not None and (rest := beyond_quadratic(part)) is not None:
            seconds += _A_QUADRATURE * sum(4 ** min(len(r.coordinates) - 1, 2) for r in expand(rest).rest)
    return seconds + elimination * (observable.with_potential + (observable.operator is not None))
