"""The job spec as a whole, and its way to a `Problem`."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ModelWrapValidatorHandler, model_validator

from hk_client.model import kinds, units
from hk_client.model.formula.parser import parsing_budget
from hk_client.model.problem import Problem
from hk_client.model.spec import arrays, checks
from hk_client.model.spec.controls import Sampling, Time
from hk_client.model.spec.fields import (
    Label,
    Model,
    Vector,
    listed,
    nested,
    one_of,
    positive,
    tidy_keys,
    unit_masses,
    units_allowed,
    within,
)
from hk_client.model.spec.force_field import at_origin, masses_for
from hk_client.model.spec.messages import Invalid, refusal
from hk_client.model.spec.observable_list import Observables, build, spelled_out
from hk_client.model.spec.observables import Setting, tidy_name
from hk_client.model.spec.potentials import PluginPotential, Potential
from hk_client.model.spec.states import GroundState, InitialState, Width


class JobSpec(Model):
    """One simulation. H = Σ p²/2m + V(q), and plain numbers are in atomic units when epsilon is 1."""

    name: Label | None = None
    """A label for people."""
    method: Annotated[str, one_of(kinds.METHODS)] = "herman_kluk"
    epsilon: Annotated[float, BeforeValidator(positive())] = 1.0
    """The semiclassical parameter, ħ."""
    masses: Annotated[float | Vector, BeforeValidator(nested(positive(units.MASS), 1))] = 1.0
    potential: Potential
    initial_state: InitialState
    frozen_width: Width | None = None
    """The width Γ of the frozen Gaussians; by default the initial state's."""
    observables: Observables = ("norm", "energy")
    time: Time
    sampling: Sampling = Sampling.model_construct()

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Raises SpecError, which pydantic lets through, however the spec is being built."""
        if isinstance(value, cls):
            return value
        token, masses_token = units_allowed.set(True), unit_masses.set(False)
        try:
            keys = tidy_keys(value)
            keys.pop("$schema", None)  # Editors find the JSON Schema by it.
            units_allowed.set(within("epsilon", positive(), keys.get("epsilon", 1)) == 1)
            with contextlib.suppress(ValueError):  # The handler reports it, with the other faults.
                unit_masses.set(set(listed(positive(units.MASS))(keys.get("masses", 1))) == {1})
            spec = handler(at_origin(keys))
            places = [place for place, _ in spelled_out(spec.observables, spec.dimension)]
            problem = spec.problem()
            checks.check(spec.method, spec._named_sampling(), problem, places)
        except ValueError as error:
            raise refusal(error) from None
        finally:
            units_allowed.reset(token)
            unit_masses.reset(masses_token)
        return spec

    @classmethod
    def _prepare(cls, keys: dict[str, Any]) -> dict[str, Any]:
        name = keys.get("name")
        return keys | {"name": None} if isinstance(name, str) and not name.strip() else keys

    @property
    def dimension(self) -> int:
        return self.initial_state.dimension

    @property
    def traits(self) -> kinds.Method:
        return kinds.METHODS[self.method]

    def resolved(self) -> JobSpec:
        """The same job with every default filled in, a seed among them."""
        sampling = self._named_sampling()
        if sampling.seed is None:
            # Below 2^53, so that it survives any JSON reader.
            sampling = sampling.model_copy(update={"seed": secrets.randbits(53)})
        observables = tuple(
            entry if isinstance(entry, str) else entry.model_copy(update={"name": entry.label})
            for _, entry in spelled_out(self.observables, self.dimension)
        )
        # A ground state's width is not written down, since it follows the potential and the masses.
        width = getattr(self.initial_state, "width", None) if self.frozen_width is None else self.frozen_width
        filled: dict[str, Any] = {"sampling": sampling, "observables": observables, "frozen_width": width}
        if isinstance(self.potential, PluginPotential):
            filled["potential"] = self.potential.resolved(self.method, self.dimension)
        return self.model_copy(update=filled)

    def _named_sampling(self) -> Sampling:
        """The sampling, with observables spelled as the result names them."""
        given = {entry.label for entry in self.observables if not isinstance(entry, str)}

        def spelled(names: tuple[str, ...]) -> tuple[str, ...]:
            tidy = [name if name in given else tidy_name(name) for name in names]
            every = range(1, self.dimension + 1)
            groups = {name: [f"{name}{j}" for j in every] for name in ("q", "p") if name not in given}
            return tuple(part for name in tidy for part in groups.get(name, [name]))

        sampling, target = self.sampling, self.sampling.target_error
        if sampling.optimal_for and len(names := spelled((sampling.optimal_for,))) == 1:
            sampling = sampling.model_copy(update={"optimal_for": names[0]})
        if target and target.observables:
            target = target.model_copy(update={"observables": spelled(target.observables)})
        return sampling.model_copy(update={"target_error": target})

    def problem(self) -> Problem:
        """The job as plain numbers, for the engine. This is not part of the public interface."""
        dimension, budget, atomic = self.dimension, parsing_budget(), self.epsilon == 1
        masses = arrays.vector(self.masses, dimension, "masses")
        masses = within("potential", masses_for, self.potential, masses, self.epsilon)
        potential = within("potential", self.potential.build, masses, budget)
        if isinstance(self.initial_state, GroundState):
            state = within(
                "initial_state", self.initial_state.in_well, potential, masses, self.epsilon, budget
            )
        else:
            state = within("initial_state", self.initial_state.build, self.epsilon)
        frozen_width = state.width
        if self.frozen_width is not None:
            frozen_width = arrays.width(self.frozen_width, dimension, "frozen_width")
        if state.kind == "hermite" and not arrays.is_diagonal(frozen_width):
            raise Invalid("must be diagonal for a Hermite state", "frozen_width")
        setting = Setting(masses, getattr(self.potential, "parameters", {}), budget, potential)
        observables = [
            within("observables", within, place, build, entry, setting)
            for place, entry in spelled_out(self.observables, dimension)
        ]
        if getattr(self.potential, "coordinate_unit", "au") != "au":  # its coordinates are not in bohr
            observables = [dataclasses.replace(o, unit="") if "bohr" in o.unit else o for o in observables]
        return Problem(
            dimension=dimension,
            epsilon=self.epsilon,
            masses=masses,
            frozen_width=frozen_width,
            potential=potential,
            state=state,
            step=self.time.step,
            steps=self.time.steps,
            output_every=self.time.output_every,
            integrator=self.time.integrator,
            observables=tuple(o if atomic else dataclasses.replace(o, unit="") for o in observables),
            notes=self._notes(),
            time_unit="hbar/hartree" if atomic else "",
        )

    def _notes(self) -> tuple[str, ...]:
        time, notes = self.time, []
        if abs(time.steps * time.step - time.end) > 1e-9 * time.end:
            notes.append(
                f"time.end = {time.end:.10g} is no multiple of the step {time.step:.10g}, "
                f"so it was rounded to {time.steps * time.step:.10g} ({time.steps} steps)."
            )
        own_densities = kinds.DENSITIES[self.sampling.density].per_observable
        if self.traits.takes_density and self.sampling.optimal_for and not own_densities:
            notes.append(f"sampling.optimal_for has no effect with the density {self.sampling.density}.")
        return tuple(notes)
