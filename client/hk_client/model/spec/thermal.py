"""What a job with a temperature or an operator at time 0 must observe."""

from __future__ import annotations

from hk_client.model.problem import Problem
from hk_client.model.spec.controls import Sampling
from hk_client.model.spec.fields import within
from hk_client.model.spec.messages import Invalid

# Exponents of this size cancel in the matrix elements of ρ, and must leave enough digits.
MAX_OCCUPATION = 1e9


def check(method: str, sampling: Sampling, problem: Problem) -> None:
    if problem.state.temperature is not None:
        within("initial_state", within, "temperature", _check_temperature, problem)
    if method in ("herman_kluk", "wigner", "exact") and (
        problem.state.temperature is not None or any(o.operator for o in problem.observables)
    ):
        raise Invalid(f"{method} takes no temperature and no operator at time 0 yet", "method")


def _check_temperature(problem: Problem) -> None:
    if (most := problem.oscillator.occupations.max()) > MAX_OCCUPATION:
        raise Invalid(
            f"puts {most:.3g} quanta in a mode, and the limit is {MAX_OCCUPATION:g}. "
            'A plain number is the energy kT; write kelvin as "300 K"'
        )
