"""An anharmonic force field in normal coordinates, as papers print it."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hk_client.model import units
from hk_client.model.formula.build import Budget, add, multiply, power
from hk_client.model.formula.nodes import Node, Number, Variable
from hk_client.model.kinds import MAX_DIMENSION
from hk_client.model.problem import Array
from hk_client.model.spec.fields import (
    Label,
    Model,
    Vector,
    listed,
    plain,
    positive,
    read_label,
    read_number,
    tidy_keys,
    whole,
    within,
    word,
)
from hk_client.model.spec.messages import Invalid, brief, canonical

MAX_CONSTANTS = 20_000
ORDERS = range(3, 7)

_ATOMIC = ("au", "a.u.")
# The conventions, which no number reveals.
_REQUIRED = {
    "unit": "the unit of the frequencies and constants, such as cm^-1, or au",
    "coordinates": "dimensionless if the constants are energies such as cm^-1, or else mass_weighted",
    "constants": "derivatives if V holds φ x³/3!, or coefficients if it holds k x³ with no factorial",
    "first_index": "0 or 1, the number of the first mode in `terms`",
}


def _size(unit: str, dimension: units.Dimension) -> float:
    return 1.0 if unit.lower() in _ATOMIC else read_number(f"1 {unit}", dimension)


def _read_row(row: Any) -> tuple[int | float, ...]:
    cells = re.split(r"\s*[,;]\s+|\s+", row.strip()) if isinstance(row, str) else plain(row)
    if not isinstance(cells, list | tuple) or len(cells) - 1 not in ORDERS:
        raise Invalid(
            f"expected three to six modes and a constant, as in [1, 1, 2, -75.3], but got {brief(row)}"
        )
    return (*map(whole(0, MAX_DIMENSION), cells[:-1]), read_number(cells[-1]))


def _read_terms(value: Any) -> tuple[tuple[int | float, ...], ...]:
    rows = plain(value)
    if isinstance(rows, str):  # a pasted table
        rows = [text for line in rows.splitlines() if (text := line.partition("#")[0].strip())]
    if not isinstance(rows, list | tuple):
        raise Invalid(f"expected a list of rows, or a table as text, but got {brief(value)}")
    if len(rows) > MAX_CONSTANTS:
        raise Invalid(f"has {len(rows):,} rows, and the limit is {MAX_CONSTANTS:,}")
    return tuple(within(k, _read_row, row) for k, row in enumerate(rows))


class ForceField(Model):
    """Harmonic frequencies, and cubic to sextic constants. The job's q are the field's own coordinates."""

    kind: Literal["force_field"] = "force_field"
    frequencies: Annotated[Vector, BeforeValidator(listed(positive(), longest=MAX_DIMENSION))]
    unit: Label
    """Of the frequencies, and of the constants unless they have their own: cm^-1, say, or au."""
    coordinates: Annotated[Literal["dimensionless", "mass_weighted"], word("dimensionless", "mass_weighted")]
    """The harmonic part is Σ ħω q²/2 in dimensionless coordinates, and Σ ω² q²/2 in mass-weighted ones."""
    constants: Annotated[Literal["derivatives", "coefficients"], word("derivatives", "coefficients")]
    """A row 1 1 2 is ∂³V/∂q₁²∂q₂, or the whole coefficient of q₁² q₂."""
    first_index: Annotated[int, BeforeValidator(whole(0, 1))]
    """The number of the first mode in `terms`: 0 or 1."""
    terms: Annotated[
        tuple[tuple[int | float, ...], ...],
        BeforeValidator(_read_terms, json_schema_input_type=str | list[str | list[float | str]]),
    ] = ()
    """Rows of three to six modes and a constant, as lists or as the lines of a text."""
    constants_unit: Label | None = Field(default=None, exclude_if=lambda value: value is None)
    """The energy in the constants' unit, if it is not `unit`. Mass-weighted constants need it."""
    coordinate_unit: Label | None = Field(default=None, exclude_if=lambda value: value is None)
    """Of mass-weighted coordinates: amu^0.5*angstrom, amu^0.5*bohr or au."""

    @classmethod
    def _prepare(cls, keys: dict[str, Any]) -> dict[str, Any]:
        for key, meaning in _REQUIRED.items():
            if keys.get(key) is None:
                raise Invalid(f"is required, since papers differ: give {meaning}", key)
        size = within("unit", _size, within("unit", read_label, keys["unit"]), units.ENERGY)

        def in_unit(value: Any) -> Any:
            has_unit = isinstance(value, str) and re.search(r"[^\W\d_eEdD]|\s\D", value.strip())
            return read_number(value, units.ENERGY) / size if has_unit else value

        if "frequencies" in keys:
            keys["frequencies"] = within("frequencies", listed(in_unit), keys["frequencies"])
        return keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.coordinates == "dimensionless" and self.coordinate_unit is not None:
            raise Invalid("has no meaning for dimensionless coordinates", "coordinate_unit")
        for key, example in [("constants_unit", "hartree or aJ"), ("coordinate_unit", "amu^0.5*angstrom")]:
            if self.coordinates == "mass_weighted" and getattr(self, key) is None:
                raise Invalid(f"is required for mass-weighted coordinates: {example}, say, or au", key)
        return self

    @property
    def omega(self) -> Array:
        return np.array(self.frequencies) * _size(self.unit, units.ENERGY)

    def masses(self, epsilon: float) -> Array:
        """Those for which p²/2m is the kinetic energy in the field's coordinates."""
        if self.coordinate_unit is None:
            return epsilon / self.omega
        size = within("coordinate_unit", _size, self.coordinate_unit, units.MASS_WEIGHTED_LENGTH)
        return np.full(len(self.frequencies), size**2)

    def build(self, masses: Array, budget: Budget) -> Node:
        """`masses` are the field's own: see `masses_for`."""
        terms = [
            multiply(Number(float(half), f"@stiffness[{j}]"), power(Variable("q", j), 2))
            for j, half in enumerate(masses * self.omega**2 / 2)
        ]
        size = within("constants_unit", _size, self.constants_unit or self.unit, units.ENERGY)
        for k, (modes, value) in enumerate(self._distinct().items()):
            powers = Counter(modes)
            if self.constants == "derivatives":
                value /= math.prod(map(math.factorial, powers.values()))
            factors = (power(Variable("q", j), n) for j, n in powers.items())
            terms.append(multiply(Number(size * value, f"@terms[{k}]"), *factors))
        return add(terms)

    def _distinct(self) -> dict[tuple[int, ...], float]:
        """Each constant by its modes, from 0. A table of derivatives may repeat one in another order."""
        found: dict[tuple[int, ...], float] = {}
        first, last = self.first_index, self.first_index + len(self.frequencies) - 1
        for k, (*indices, value) in enumerate(self.terms):
            if outside := [j for j in indices if not first <= j <= last]:
                message = (
                    f"there is no mode {outside[0]}: with this first_index they run from {first} to {last}"
                )
                raise Invalid(message, "terms", k)
            modes = tuple(sorted(int(j) - first for j in indices))
            if modes in found and self.constants == "coefficients":
                raise Invalid(
                    "repeats the modes of an earlier row; give each product once, in all", "terms", k
                )
            if not math.isclose(found.setdefault(modes, value), value, rel_tol=1e-6):
                raise Invalid(f"gives {value:g} for a derivative that was {found[modes]:g} above", "terms", k)
        return {modes: value for modes, value in found.items() if value}


def masses_for(potential: Any, masses: Array, epsilon: float, *, fixed: bool = False) -> Array:
    """The masses that go with a potential. A force field brings its own, unless the job's are `fixed`."""
    if not isinstance(potential, ForceField):
        return masses
    own = potential.masses(epsilon)
    if len(own) != len(masses):
        raise Invalid(
            f"has length {len(own)}, but the initial state's q has length {len(masses)}", "frequencies"
        )
    if (fixed or (masses != 1).any()) and not np.allclose(masses, own, rtol=1e-6, atol=0):
        raise Invalid(
            "these coordinates bring their own masses, and the job has others; leave `masses` out, and write "
            "all surfaces in the same mass-weighted coordinates",
            "coordinates",
        )
    return own


def has_own_lengths(potential: Any) -> bool:
    """Whether a potential, read or not, is a force field whose coordinates are not in atomic units."""
    keys = dict(potential) if isinstance(potential, Model) else tidy_keys(potential)
    is_field = canonical(str(keys.get("kind"))) == "force_field"
    return is_field and str(keys.get("coordinate_unit")).strip().lower() not in _ATOMIC


def at_origin(job: dict[str, Any]) -> dict[str, Any]:
    """A job's keys, with q = 0 for a force field's ground state that gives no q."""
    with contextlib.suppress(ValueError, KeyError):  # Reading the job reports those.
        state = tidy_keys(job["initial_state"])
        if "q" not in state and canonical(str(state["kind"])) == "ground_state":
            field = state.get("potential") or job["potential"]
            found = field.frequencies if isinstance(field, ForceField) else tidy_keys(field)["frequencies"]
            return job | {"initial_state": state | {"q": [0.0] * len(listed(plain)(found))}}
    return job
