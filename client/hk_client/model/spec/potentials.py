"""The kinds of potential. Each but a plugin becomes a formula's tree, so the engine has one path for all."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from typing import Annotated, Any, Literal, TypeAlias, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from hk_client.model import units
from hk_client.model.formula.build import Budget, add, call, literal, multiply, negate, power
from hk_client.model.formula.definitions import program
from hk_client.model.formula.nodes import Node, Number, Variable
from hk_client.model.formula.parser import parse
from hk_client.model.kinds import MAX_DIMENSION, METHODS, POTENTIALS
from hk_client.model.plugins import installed_declaration
from hk_client.model.problem import Array, Plugin
from hk_client.model.spec import arrays
from hk_client.model.spec.fields import (
    Label,
    Lengths,
    Matrix,
    Model,
    Vector,
    by_kind,
    listed,
    nested,
    positive,
    read_number,
    signed,
    whole,
    within,
)
from hk_client.model.spec.force_field import ForceField
from hk_client.model.spec.formulas import Formula, Parameters, constants, worked_out
from hk_client.model.spec.messages import Invalid, canonical, refusal

MAX_TERMS = 5000
MAX_DEGREE = 16

HENON_HEILES = (
    "sum(j=1..D, q[j]^2/2)"
    " + sum(j=1..D-1, sigma*(q[j]*q[j+1]^2 - q[j]^3/3) + sigma^2/16*(q[j]^2 + q[j+1]^2)^2)"
)


_Energy: TypeAlias = Annotated[float, BeforeValidator(signed(units.ENERGY))]
_Energies: TypeAlias = Annotated[float | Vector, BeforeValidator(nested(positive(units.ENERGY), 1))]


def numbers(values: Array, name: str) -> list[Number]:
    """No parameter's name starts with @, so these labels are distinct from a user's."""
    return [Number(float(value), f"@{name}[{j}]") for j, value in enumerate(values)]


def _displacements(center: Any, dimension: int) -> list[Node]:
    q: list[Node] = [Variable("q", j) for j in range(dimension)]
    if center is None:
        return q
    shifts = numbers(-arrays.vector(center, dimension, "center"), "shift")
    return [add(pair) for pair in zip(q, shifts, strict=True)]


class Harmonic(Model):
    """V = Σ m ω² q²/2"""

    kind: Literal["harmonic"] = "harmonic"
    omega: Annotated[float | Vector, BeforeValidator(nested(positive(units.ENERGY, or_zero=True), 1))]

    def build(self, masses: Array, budget: Budget) -> Node:
        halves = numbers(masses * arrays.vector(self.omega, len(masses), "omega") ** 2 / 2, "stiffness")
        return add(multiply(half, power(Variable("q", j), 2)) for j, half in enumerate(halves))


class HenonHeiles(Model):
    """V = Σⱼ qⱼ²/2 + Σ_{j<D} [σ (qⱼ qⱼ₊₁² − qⱼ³/3) + σ²/16 (qⱼ² + qⱼ₊₁²)²]"""

    kind: Literal["henon_heiles"] = "henon_heiles"
    sigma: Annotated[float, BeforeValidator(signed())]

    def build(self, masses: Array, budget: Budget) -> Node:
        return parse(HENON_HEILES, len(masses), {"sigma": self.sigma})


class Expression(Model):
    """A formula in q1 to qD and the named parameters."""

    kind: Literal["expression"] = "expression"
    formula: Formula
    parameters: Parameters = Field(default_factory=dict)

    def build(self, masses: Array, budget: Budget) -> Node:
        within("parameters", worked_out, self.parameters, len(masses))
        node: Node = within(
            "formula", lambda: parse(self.formula, len(masses), self.parameters, momenta=False, budget=budget)
        )
        return node


class Morse(Model):
    """V = Σ depth (1 − exp(−a (q − center)))². Give `a`, or `omega` = a √(2 depth/m)."""

    kind: Literal["morse"] = "morse"
    depth: _Energies
    a: Annotated[float | Vector, BeforeValidator(nested(signed(units.INVERSE_LENGTH), 1))] | None = None
    omega: _Energies | None = None
    center: Lengths | None = None

    def build(self, masses: Array, budget: Budget) -> Node:
        dimension = len(masses)
        if (self.a is None) == (self.omega is None):
            raise Invalid("a Morse potential needs exactly one of `a` and `omega`", "a")
        depth = arrays.vector(self.depth, dimension, "depth")
        if self.omega is None:
            a = arrays.vector(self.a, dimension, "a")
        else:
            a = arrays.vector(self.omega, dimension, "omega") * np.sqrt(masses / (2 * depth))
        modes = numbers(depth, "depth"), numbers(-a, "rate"), _displacements(self.center, dimension)
        return add(
            multiply(height, power(add([literal(1), negate(call("exp", multiply(rate, x)))]), 2))
            for height, rate, x in zip(*modes, strict=True)
        )


class Quadratic(Model):
    """V = offset + gradient·x + xᵀ hessian x/2, with x = q − center."""

    kind: Literal["quadratic"] = "quadratic"
    hessian: Annotated[float | Vector | Matrix, BeforeValidator(nested(signed(units.STIFFNESS), 2))]
    gradient: Annotated[float | Vector, BeforeValidator(nested(signed(units.FORCE), 1))] | None = None
    center: Lengths | None = None
    offset: _Energy = 0.0

    def build(self, masses: Array, budget: Budget) -> Node:
        return self._tree(len(masses))

    # A dense Hessian of 300 modes takes seconds, and a job is read several times on its way.
    @lru_cache(maxsize=2)  # noqa: B019
    def _tree(self, dimension: int) -> Node:
        hessian, x = (
            arrays.symmetric(self.hessian, dimension, "hessian"),
            _displacements(self.center, dimension),
        )
        terms = [
            multiply(k, power(x[j], 2)) for j, k in enumerate(numbers(hessian.diagonal() / 2, "stiffness"))
        ]
        if np.ndim(self.hessian) == 2:
            for i in range(dimension):
                terms += [
                    multiply(k, x[j], x[i]) for j, k in enumerate(numbers(hessian[i, :i], f"hessian[{i}]"))
                ]
        if self.gradient is not None:
            slopes = numbers(arrays.vector(self.gradient, dimension, "gradient"), "gradient")
            terms += map(multiply, slopes, x)
        return add([*terms, Number(self.offset, "@offset")])


def _read_coordinates(value: Any) -> tuple[int, ...]:
    if isinstance(value, list | tuple) and not value:
        return ()
    return tuple(listed(whole(1, MAX_DIMENSION), longest=MAX_DEGREE)(value))


class Monomial(Model):
    """The coefficient times one factor for each entry of `coordinates`: [1, 1, 2] is x₁² x₂."""

    coefficient: float
    coordinates: tuple[int, ...]

    @classmethod
    def _prepare(cls, keys: dict[str, Any]) -> dict[str, Any]:
        if "coordinates" in keys and "coefficient" in keys:
            keys["coordinates"] = within("coordinates", _read_coordinates, keys["coordinates"])
            dimension = units.Dimension(1, -len(keys["coordinates"]))
            keys["coefficient"] = within("coefficient", read_number, keys["coefficient"], dimension)
        return keys


class Polynomial(Model):
    """A force field: the sum of `terms` in x = q − center, with no factorials implied."""

    kind: Literal["polynomial"] = "polynomial"
    terms: Annotated[
        tuple[Monomial, ...], BeforeValidator(listed(Monomial.model_validate, longest=MAX_TERMS))
    ]
    center: Lengths | None = None

    def build(self, masses: Array, budget: Budget) -> Node:
        x, terms = _displacements(self.center, len(masses)), []
        for k, term in enumerate(self.terms):
            if max(term.coordinates, default=0) > len(x):
                message = f"there is no coordinate {max(term.coordinates)}: the initial state has {len(x)}"
                raise Invalid(message, "terms", k, "coordinates")
            factors = [power(x[j - 1], n) for j, n in sorted(Counter(term.coordinates).items())]
            terms.append(multiply(Number(term.coefficient, f"@terms[{k}]"), *factors))
        return add(terms)


class PluginPotential(Model):
    """A potential that the operator has installed on the workers."""

    kind: Literal["plugin"] = "plugin"
    name: Label
    parameters: Parameters = Field(default_factory=dict)
    seconds_per_point: Annotated[float, BeforeValidator(positive())] | None = Field(
        default=None, exclude_if=lambda seconds: seconds is None
    )
    """What one evaluation costs one core; by default what the plugin declares."""

    def build(self, masses: Array, budget: Budget) -> Plugin:
        parameters = within("parameters", constants, self.parameters, len(masses))
        return Plugin(self.name, parameters, self.seconds_per_point)

    def resolved(self, method: str, dimension: int) -> PluginPotential:
        """With the cost that the plugin declares, since batch sizes come from the spec alone."""
        declared = installed_declaration(self.name, dimension)
        if missing := declared.lacks(METHODS[method].derivatives):
            able = [name for name, traits in METHODS.items() if not declared.lacks(traits.derivatives)]
            cause = f"{method} needs the {missing}, which the plugin {self.name!r} does not compute"
            raise refusal(Invalid(f"{cause}; use {' or '.join(able)}", "method"))
        seconds = self.seconds_per_point or declared.seconds_per_point
        return self.model_copy(update={"seconds_per_point": seconds})


_Kinds: TypeAlias = (
    Harmonic | HenonHeiles | Expression | Morse | Quadratic | Polynomial | ForceField | PluginPotential
)
_read_kind = by_kind(*get_args(_Kinds), infer=lambda keys: "expression" if "formula" in keys else None)


def _read_potential(value: Any) -> Any:
    if isinstance(value, str) and canonical(value) in POTENTIALS:
        raise Invalid(f'needs more keys; write it as {{"kind": "{canonical(value)}", …}}')
    return _read_kind({"formula": value} if isinstance(value, str | int | float) else value)


Potential: TypeAlias = Annotated[
    _Kinds,
    Field(discriminator="kind"),
    BeforeValidator(_read_potential),
]


def names_of(potential: Any) -> dict[str, Any]:
    """What a potential lends to the observables: its parameters, and its formula's named parts."""
    if not isinstance(potential, Expression):
        return dict(getattr(potential, "parameters", {}))
    source = program(potential.formula)
    return dict.fromkeys(source.parts, source) | potential.parameters
