"""The rules that tie one part of a spec to another."""

from __future__ import annotations

import math

from hk_client.model import kinds
from hk_client.model.formula.complexity import MAX_COMPILED, derivative_size
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.problem import Observable, Plugin, Problem
from hk_client.model.spec import thermal
from hk_client.model.spec.contour import contour_obstacle
from hk_client.model.spec.controls import Sampling
from hk_client.model.spec.fields import within
from hk_client.model.spec.messages import Invalid, brief, suggestion
from hk_client.model.spec.symbols import SymbolChecker


def check(method: str, sampling: Sampling, problem: Problem, places: list[int]) -> None:
    """`places` holds each observable's index in the spec's list."""
    traits = kinds.METHODS[method]
    if problem.dimension > traits.max_dimension:
        raise Invalid(f"{method} needs D ≤ {traits.max_dimension}, but D is {problem.dimension}", "method")
    if traits.one_gaussian and problem.state.kind != "gaussian":
        raise Invalid(f"{method} needs a Gaussian state, and this is a {problem.state.kind} state", "method")
    differentiated = None if isinstance(problem.potential, Plugin) else problem.potential
    if differentiated is not None and traits.one_gaussian:  # It keeps the quadratic terms as a matrix.
        differentiated = beyond_quadratic(differentiated)
    if differentiated is not None and (size := derivative_size(differentiated)) > MAX_COMPILED:
        raise Invalid(
            f"would take too long to compile: its derivatives have about {size:,} operations, "
            f"and the limit is {MAX_COMPILED:,}",
            "potential",
        )
    thermal.check(method, sampling, problem)
    names: set[str] = set()
    symbols = SymbolChecker(traits)
    for place, observable in zip(places, problem.observables, strict=True):
        if observable.name in names:
            message = f"the name {observable.name!r} is used twice; give one of them another `name`"
            raise Invalid(message, "observables", place)
        names.add(observable.name)
        within("observables", within, place, _check_observable, observable, method, problem, symbols)
    within("sampling", _check_names, sampling, [observable.name for observable in problem.observables])
    if traits.takes_density:
        within("sampling", _check_densities, sampling, problem)


def _check_observable(observable: Observable, method: str, problem: Problem, symbols: SymbolChecker) -> None:
    methods = observable.traits.methods
    if method not in methods:
        raise Invalid(f"{observable.kind} needs the method {' or '.join(methods)}, not {method}")
    if problem.state.temperature is not None and not observable.traits.thermal:
        raise Invalid(f"{observable.kind} needs a pure state, and this one has a temperature")
    if observable.kind == "time_averaged_spectrum":
        _check_spectrum(observable, problem)
    thermal.check_operator(observable, problem, symbols.expanding)
    if observable.symbol is not None:
        symbols.check(observable.symbol)
    if symbols.method.symbols not in ("matrix_elements", "gaussian") or not observable.with_potential:
        return
    if not isinstance(problem.potential, Plugin):
        try:
            symbols.check(problem.potential)
        except ValueError as error:
            cure = "list other `observables`, or use the method wigner"
            raise Invalid(
                f"{observable.name!r} cannot be computed for this potential: {error}; {cure}"
            ) from None


def _check_spectrum(observable: Observable, problem: Problem) -> None:
    """Outputs Δt apart repeat the spectrum every 2πε/Δt; the grid may span half of that."""
    if problem.steps == 0:
        raise Invalid("a time-averaged spectrum needs time.end > 0")
    energies = observable.axes["energy"]
    longest = math.pi * problem.epsilon / (energies[-1] - energies[0])
    spacing = problem.step * min(problem.output_every, problem.steps)
    if spacing > longest:
        most, found = (problem.display.show("time", time) for time in (longest, spacing))
        raise Invalid(
            f"this range of energies needs outputs at most {most} apart, but they are {found} "
            "apart; lower time.output_every or time.step, or narrow the grid"
        )


def _check_names(sampling: Sampling, names: list[str]) -> None:
    def listed(name: str, known: list[str], *at: str | int) -> None:
        if name not in known:
            raise Invalid(f"{brief(name)} is not among the observables; {suggestion(name, known)}", *at)

    if sampling.optimal_for is not None:
        listed(sampling.optimal_for, list(dict.fromkeys([*names, "norm"])), "optimal_for")
    for place, name in enumerate((sampling.target_error and sampling.target_error.observables) or ()):
        listed(name, names, "target_error", "observables", place)


def _check_densities(sampling: Sampling, problem: Problem) -> None:
    state = problem.state.kind
    if kinds.DENSITIES[sampling.density].shifts == "always" and (
        cause := contour_obstacle(sampling, problem)
    ):
        raise Invalid(f"{cause}; use auto", "density")
    if sampling.reference == "optimal" and state != "gaussian":
        raise Invalid("optimal has a known constant only for a Gaussian state; use husimi", "reference")
    if sampling.reference == "sqrt_husimi" and state == "superposition":
        raise Invalid("sqrt_husimi has no known constant for a superposition; use husimi", "reference")
    if sampling.estimator != "crude":
        return
    kind_of = {"norm": "norm"} | {observable.name: observable.kind for observable in problem.observables}
    targets = [sampling.optimal_for] if sampling.optimal_for else [o.name for o in problem.observables]
    if sampling.density == "optimal" and (state != "gaussian" or any(kind_of[t] != "norm" for t in targets)):
        raise Invalid(
            "crude needs the density's constant, which for optimal is known only for the norm of a Gaussian "
            "state; use weighted or auto",
            "estimator",
        )
    if sampling.density == "sqrt_husimi" and state == "superposition":
        raise Invalid(
            "crude needs the density's constant, which for sqrt_husimi is unknown for a superposition; "
            "use weighted or auto",
            "estimator",
        )
