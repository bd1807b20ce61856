"""The kinds of observable."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hk_client.model import kinds, units
from hk_client.model.formula.build import Budget, add, multiply, power
from hk_client.model.formula.nodes import Mul, Node, Power, Variable
from hk_client.model.formula.parser import parse
from hk_client.model.kinds import MAX_DIMENSION
from hk_client.model.problem import Array, Observable, Plugin
from hk_client.model.spec import arrays
from hk_client.model.spec.fields import (
    Label,
    Model,
    Reader,
    Vector,
    by_kind,
    listed,
    nested,
    signed,
    whole,
    within,
)
from hk_client.model.spec.formulas import Formula, Parameters
from hk_client.model.spec.messages import Invalid, brief, suggestion
from hk_client.model.spec.potentials import numbers

_ENERGIES = ("kinetic", "potential", "energy")
KEYWORDS = (*(kind for kind, traits in kinds.OBSERVABLES.items() if traits.keyword), *_ENERGIES)

_Length: TypeAlias = Annotated[float, BeforeValidator(signed(units.LENGTH))]
_Energy: TypeAlias = Annotated[float, BeforeValidator(signed(units.ENERGY))]


@dataclass(frozen=True)
class Setting:
    """What an observable needs to know of its job."""

    masses: Array
    parameters: Mapping[str, Any]
    budget: Budget
    potential: Node | Plugin


class _Grid(Model):
    min: float
    max: float
    points: Annotated[int, BeforeValidator(whole(2, 65536))]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max <= self.min:
            raise Invalid("must be above `min`", "max")
        return self

    def values(self) -> Array:
        return np.linspace(self.min, self.max, self.points)


class PositionGrid(_Grid):
    """Evenly spaced positions, both ends included."""

    min: _Length
    max: _Length


class EnergyGrid(_Grid):
    """Evenly spaced energies, both ends included."""

    min: _Energy
    max: _Energy


class FormulaObservable(Model):
    """The operator whose Weyl symbol is `formula`, which may also use the potential's parameters."""

    kind: Literal["formula"] = "formula"
    name: Label | None = None
    formula: Formula
    parameters: Parameters = Field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name or tidy_name(self.formula)

    def build(self, setting: Setting) -> Observable:
        if len(self.label) > 200:
            raise Invalid("is required for a formula of over 200 characters", "name")
        if self.label in KEYWORDS and tidy_name(self.formula) != self.label:
            raise Invalid(f"{self.label!r} is the name of a built-in observable; choose another", "name")
        built: Observable = within("formula", from_text, self.formula, self.label, self.parameters, setting)
        return built


def tidy_name(text: str) -> str:
    """The name of an observable that is given as text."""
    text = " ".join(text.split())
    return text.lower() if text.lower() in KEYWORDS or re.fullmatch(r"[QP][0-9]*(\^[0-9]+)?", text) else text


def from_text(text: str, name: str, own: Mapping[str, Any], setting: Setting) -> Observable:
    keyword, parameters = tidy_name(text), {**setting.parameters, **own}
    if keyword in _ENERGIES:
        halves = numbers(0.5 / setting.masses, "half_inverse_mass")
        kinetic = add(multiply(half, power(Variable("p", j), 2)) for j, half in enumerate(halves))
        symbol = None if keyword == "potential" else kinetic
        return Observable(name, "symbol", "hartree", symbol, with_potential=keyword != "kinetic")
    if keyword in KEYWORDS:
        return Observable(name, keyword)
    if keyword.lower() in kinds.OBSERVABLES.keys() - {"symbol"}:
        raise Invalid(f'{keyword} needs more keys; write it as {{"kind": "{keyword.lower()}", …}}')
    if re.fullmatch(r"[A-Za-z_]{3,}", keyword) and keyword not in (*parameters, "p_x", "p_y", "p_z"):
        raise Invalid(f"{brief(keyword)} is unknown; {suggestion(keyword, [*KEYWORDS, 'q1', 'p1'])}")
    scopes = dict.fromkeys(own, f"{name}:")
    node = parse(text, len(setting.masses), parameters, scopes=scopes, budget=setting.budget)
    return Observable(name, "symbol", product_unit(node), node)


def product_unit(node: Node) -> str:
    """The unit of a product of q's and p's. Any other formula is just in atomic units."""
    counts = {"q": 0.0, "p": 0.0}
    for factor in node.factors if isinstance(node, Mul) else (node,):
        base, n = (factor.base, factor.exponent) if isinstance(factor, Power) else (factor, 1)
        if not isinstance(base, Variable):
            return "a.u."
        counts[base.kind] += float(n)
    powers = {"hbar": counts["p"], "bohr": counts["q"] - counts["p"]}
    text = "*".join(name if n == 1 else f"{name}^{n:g}" for name, n in powers.items() if n)
    return text.replace("*bohr^-", "/bohr^").removesuffix("^1")


class BeyondPlane(Model):
    """The probability that normal·q > offset."""

    kind: Literal["beyond_plane"] = "beyond_plane"
    name: Label | None = None
    normal: Annotated[Vector, BeforeValidator(listed(signed()))]
    offset: _Length = 0.0

    @property
    def label(self) -> str:
        return self.name or self.kind

    def build(self, setting: Setting) -> Observable:
        normal = arrays.vector(self.normal, len(setting.masses), "normal")
        if abs(normal).max() < 1e-50:
            raise Invalid("must not be zero", "normal")
        return Observable(self.label, self.kind, normal=normal, offset=self.offset)


class Density(Model):
    """The position density along one coordinate, with the others integrated out."""

    kind: Literal["density"] = "density"
    name: Label | None = None
    coordinate: Annotated[int, BeforeValidator(whole(1, MAX_DIMENSION))] = 1
    grid: PositionGrid

    @property
    def label(self) -> str:
        return self.name or f"density_q{self.coordinate}"

    def build(self, setting: Setting) -> Observable:
        if self.coordinate > len(setting.masses):
            message = f"there is no coordinate {self.coordinate}: the initial state has {len(setting.masses)}"
            raise Invalid(message, "coordinate")
        axes = {f"q{self.coordinate}": self.grid.values()}
        return Observable(self.label, self.kind, "bohr^-1", axes=axes, coordinate=self.coordinate - 1)


class Wavefunction(Model):
    """ψ(q, t) in one or two dimensions, on one grid for all coordinates or one for each."""

    kind: Literal["wavefunction"] = "wavefunction"
    name: Label | None = None
    grid: Annotated[
        PositionGrid | tuple[PositionGrid, ...], BeforeValidator(nested(PositionGrid.model_validate, 1))
    ]

    @property
    def label(self) -> str:
        return self.name or self.kind

    def build(self, setting: Setting) -> Observable:
        dimension = len(setting.masses)
        if dimension > 2:
            raise Invalid(f"a wavefunction needs D ≤ 2, but D is {dimension}; ask for a density instead")
        grids = self.grid if isinstance(self.grid, tuple) else (self.grid,) * dimension
        if len(grids) != dimension:
            raise Invalid(
                f"has length {len(grids)}, but the initial state's q has length {dimension}", "grid"
            )
        axes = {f"q{j + 1}": grid.values() for j, grid in enumerate(grids)}
        return Observable(self.label, self.kind, f"bohr^{-dimension / 2:g}", axes=axes)


class TimeAveragedSpectrum(Model):
    """Kaledin and Miller's time-averaged power spectrum, on a grid of energies."""

    kind: Literal["time_averaged_spectrum"] = "time_averaged_spectrum"
    name: Label | None = None
    grid: EnergyGrid

    @property
    def label(self) -> str:
        return self.name or self.kind

    def build(self, setting: Setting) -> Observable:
        return Observable(self.label, self.kind, "hartree^-1", axes={"energy": self.grid.values()})


def reader(*models: type[Model]) -> Reader:
    """Reads a name, a formula, or an object of one of these kinds."""
    read_object = by_kind(*models, infer=lambda keys: "formula" if "formula" in keys else None)

    def read(value: Any) -> str | Model:
        if isinstance(value, str):
            return tidy_name(value)
        if not isinstance(value, Mapping | Model):
            raise Invalid(f"expected a name, a formula or an object, but got {brief(value)}")
        found: Model = read_object(value)
        return found

    return read
