"""What a job with a temperature or an operator at time 0 must observe."""

from __future__ import annotations

import math

from hk_client.model import kinds
from hk_client.model.formula.build import Budget
from hk_client.model.formula.expansion import expand
from hk_client.model.problem import Array, Observable, Problem, State
from hk_client.model.spec.controls import Sampling
from hk_client.model.spec.fields import within
from hk_client.model.spec.messages import Invalid

# Exponents of this size cancel in the matrix elements of ρ, and must leave enough digits.
MAX_OCCUPATION = 1e9
# Each is a pass over a chunk's arrays. A full cubic form in 30 coordinates just fits.
MAX_OPERATOR_MOMENTS = 50_000
_SUSPECT_QUANTA = 50


def check(method: str, sampling: Sampling, problem: Problem) -> None:
    if problem.state.temperature is not None:
        within("initial_state", within, "temperature", _check_temperature, problem)
        if kinds.METHODS[method].takes_density:
            within("sampling", _check_density, sampling, problem)


def notes(state: State, masses: Array, epsilon: float) -> list[str]:
    """In atomic units, a kT of some hartree that fills every mode with many quanta was meant as kelvin."""
    if state.temperature is None or epsilon != 1:
        return []
    hottest, stiffest = state.temperature.max(), (state.width.diagonal() / masses).max()
    if hottest < 1 or hottest < _SUSPECT_QUANTA * stiffest:
        return []
    return [
        f"initial_state.temperature is the energy kT, so {hottest:g} puts {hottest / stiffest:.3g} quanta or "
        f'more in a mode. If you meant kelvin, write "{hottest:g} K".'
    ]


def operator_moments(observable: Observable, problem: Problem, budget: Budget | None = None) -> int:
    """A product Π Lⁿ takes Π(n + 1) moments. In a thermal autocorrelation, A's two copies multiply."""
    if observable.operator is None:
        return 0
    sizes = (math.prod(n + 1 for _, n in term.powers) for term in expand(observable.operator, budget).terms)
    moments = 2 + sum(size for size in sizes if size > 2)  # the linear terms count as one
    return moments if problem.state.temperature is None or observable.traits.pairs else moments**2


def check_operator(observable: Observable, problem: Problem, budget: Budget) -> None:
    if (moments := operator_moments(observable, problem, budget)) > MAX_OPERATOR_MOMENTS:
        raise Invalid(
            f"the operator has too many nonlinear terms: they take {moments:,} Gaussian moments, "
            f"and the limit is {MAX_OPERATOR_MOMENTS:,}"
        )


def _check_temperature(problem: Problem) -> None:
    if (most := problem.oscillator.occupations.max()) > MAX_OCCUPATION:
        raise Invalid(
            f"puts {most:.3g} quanta in a mode, and the limit is {MAX_OCCUPATION:g}. "
            'A plain number is the energy kT; write kelvin as "300 K"'
        )


def _check_density(sampling: Sampling, problem: Problem) -> None:
    if not kinds.DENSITIES[sampling.density].per_observable:
        return
    symbols = {observable.name for observable in problem.observables if observable.kind == "symbol"}
    if symbols and (sampling.optimal_for is None or sampling.optimal_for in symbols):
        raise Invalid(
            f"for a thermal state, {sampling.density} is known for the norm only; "
            "set sampling.optimal_for to norm, or use auto",
            "density",
        )
