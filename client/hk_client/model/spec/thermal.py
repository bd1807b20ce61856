"""What a job with a temperature or an operator at time 0 must observe."""

from __future__ import annotations

from hk_client.model import kinds
from hk_client.model.problem import Problem
from hk_client.model.spec.controls import Sampling
from hk_client.model.spec.fields import within
from hk_client.model.spec.messages import Invalid

# Exponents of this size cancel in the matrix elements of ρ, and must leave enough digits.
MAX_OCCUPATION = 1e9


def check(method: str, sampling: Sampling, problem: Problem) -> None:
    if problem.state.temperature is not None:
        within("initial_state", within, "temperature", _check_temperature, problem)
        if kinds.METHODS[method].takes_density:
            within("sampling", _check_density, sampling, problem)
    hot = problem.state.temperature is not None
    if method in ("herman_kluk", "wigner", "exact") and (
        (hot and method == "exact")
        or any(o.operator or (hot and not o.traits.pairs) for o in problem.observables)
    ):
        raise Invalid(f"{method} takes no temperature and no operator at time 0 yet", "method")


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
