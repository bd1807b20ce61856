"""The job spec as a whole, and its way to a `Problem`."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from hk_client.model import kinds, units
from hk_client.model.display import Display
from hk_client.model.formula.parser import parsing_budget
from hk_client.model.problem import Problem
from hk_client.model.spec import arrays, checks, thermal, typed
from hk_client.model.spec.band import Band
from hk_client.model.spec.context import Quantity, Reading, reading
from hk_client.model.spec.controls import Sampling, Time
from hk_client.model.spec.doubts import doubts
from hk_client.model.spec.fields import (
    Label,
    Model,
    Vector,
    listed,
    nested,
    one_of,
    positive,
    tidy_keys,
    within,
)
from hk_client.model.spec.force_field import at_origin, has_own_lengths, masses_for
from hk_client.model.spec.messages import Invalid, refusal
from hk_client.model.spec.observable_list import Observables, build, spelled_out
from hk_client.model.spec.observables import Setting, tidy_name
from hk_client.model.spec.potentials import PluginPotential, Potential, names_of
from hk_client.model.spec.python import unpacked, with_formulas
from hk_client.model.spec.states import GroundState, InitialState, Width
from hk_client.model.spec.typed import DisplayUnits, Source, Typed


def _context(keys: dict[str, Any]) -> Reading:
    atomic = within("epsilon", positive(), keys.get("epsilon", 1)) == 1
    unit_masses, own_lengths, names = False, False, []
    # The job's reader reports what is wrong with these keys, with the other faults.
    with contextlib.suppress(ValueError):
        unit_masses = set(listed(positive(units.MASS))(keys.get("masses", 1))) == {1}
    with contextlib.suppress(ValueError, TypeError):
        own_lengths = has_own_lengths(keys.get("potential"))
        names = list(map(str, tidy_keys(keys.get("potential")).get("parameters", ())))
    return Reading(atomic, unit_masses, frozenset(names), own_lengths)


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
    band: Band | None = Field(default=None, exclude_if=lambda value: value is None)
    """How the spectrum is shown as a vibronic band; `hk vibronic` writes it."""
    display_units: DisplayUnits | None = Field(default=None, exclude=True)
    """The units of tables, plots and messages; by default those that the job is written in."""

    is_part: ClassVar[bool] = False
    _typed: Typed = PrivateAttr(default=Typed())

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Raises SpecError, which pydantic lets through, however the spec is being built."""
        if isinstance(value, cls):
            return value
        try:
            keys = tidy_keys(unpacked(value))
            keys.pop("$schema", None)  # Editors find the JSON Schema by it.
            sent = keys.pop(typed.KEY, None)
            with reading(_context(keys)) as context:
                keys = with_formulas(keys)
                spec = handler(at_origin(keys))._with_step()
                has_units = sent is None and any(quantity.unit for quantity in context.seen)
                found = list(typed.quantities(spec, keys)) if has_units else []
                if sent is None:
                    spec._typed = Typed(typed.own_units(found), keys=keys)
                else:
                    spec._typed = within(typed.KEY, Typed.read, sent)
                places = [place for place, _ in spelled_out(spec.observables, spec.dimension)]
                problem = spec.problem()
                checks.check(spec.method, spec._named_sampling(), problem, places)
                if spec.band is not None:
                    within("band", spec.band.check, problem)
                if found and not spec._is_recorded(keys, found):
                    slips = doubts(spec.potential, problem, keys, found)
                    spec._typed = dataclasses.replace(spec._typed, doubts=slips)
        except ValueError as error:
            raise refusal(error) from None
        return spec

    def _is_recorded(self, keys: Mapping[str, Any], found: list[Quantity]) -> bool:
        """Whether the keys are a result's spec, which is atomic but for the unit that a force field keeps."""
        if any(q.unit and not q.path.endswith("potential") for q in found):
            return False
        written = self.model_dump(mode="json")
        return written.keys() <= keys.keys() and written["potential"] == keys["potential"]

    def _with_step(self) -> Self:
        """With `time.step: "auto"` replaced, so that the spec records the step that was chosen."""
        if self.time.step != "auto":
            return self
        single = self.time.model_copy(update={"step": self.time.end or 1.0})
        problem = self.model_copy(update={"time": single}).problem()
        return self.model_copy(update={"time": within("time", self.time.chosen_for, problem)})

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

    @property
    def display(self) -> Display:
        asked = self.display_units.model_dump(exclude_none=True) if self.display_units else {}
        return dataclasses.replace(self._typed.display, **asked)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Signs that a number was not read as it was meant."""
        return self._typed.doubts

    def document(self, *, text: bool = False) -> dict[str, Any]:
        """As JSON that keeps its units when it is changed and read again; with `text`, its source too."""
        kept = dataclasses.replace(self._typed, display=self.display).written(text=text)
        return self.model_dump(mode="json") | {typed.KEY: kept}

    def source(self) -> Source:
        """The job as it was typed, or else its numbers."""
        shown = {"display_units": chosen} if (chosen := self.display.chosen()) else {}
        return self._typed.text() or typed.as_source(self.model_dump(mode="json") | shown)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        copy._typed = self._typed.changed() if update else self._typed
        return copy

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
        return super().model_copy(update=filled)  # The text still says the same.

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
        setting = Setting(masses, names_of(self.potential), budget, potential)
        observables = [
            within("observables", within, place, build, entry, setting)
            for place, entry in spelled_out(self.observables, dimension)
        ]
        if has_own_lengths(self.potential):
            observables = [dataclasses.replace(o, unit="") if "bohr" in o.unit else o for o in observables]
        return Problem(
            dimension=dimension,
            epsilon=self.epsilon,
            masses=masses,
            frozen_width=frozen_width,
            potential=potential,
            state=state,
            step=self.time.length,
            steps=self.time.steps,
            output_every=self.time.output_every,
            integrator=self.time.integrator,
            observables=tuple(o if atomic else dataclasses.replace(o, unit="") for o in observables),
            notes=(*self._notes(), *thermal.notes(state, masses, self.epsilon)),
            display=self.display,
            time_unit="hbar/hartree" if atomic else "",
        )

    def _notes(self) -> tuple[str, ...]:
        time, notes, shown = self.time, [], partial(self.display.show, "time", digits=10)
        if abs(time.steps * time.length - time.end) > 1e-9 * time.end:
            notes.append(
                f"time.end = {shown(time.end)} is no multiple of the step {shown(time.length)}, "
                f"so it was rounded to {shown(time.steps * time.length)} ({time.steps} steps)."
            )
        own_densities = kinds.DENSITIES[self.sampling.density].per_observable
        if self.traits.takes_density and self.sampling.optimal_for and not own_densities:
            notes.append(f"sampling.optimal_for has no effect with the density {self.sampling.density}.")
        return tuple(notes)
