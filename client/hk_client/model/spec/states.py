"""The kinds of initial state."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field

from hk_client.model import units
from hk_client.model.formula.build import Budget
from hk_client.model.formula.nodes import Node
from hk_client.model.kinds import MAX_DIMENSION
from hk_client.model.minimum import nearest_well
from hk_client.model.problem import Array, Plugin, State
from hk_client.model.spec import arrays
from hk_client.model.spec.fields import (
    Matrix,
    Model,
    Vector,
    by_kind,
    listed,
    nested,
    plain,
    positive,
    signed,
    whole,
    within,
)
from hk_client.model.spec.force_field import masses_for
from hk_client.model.spec.messages import Invalid
from hk_client.model.spec.potentials import Potential

MAX_QUANTA = 40
MAX_TERMS = 64

Width: TypeAlias = Annotated[float | Vector | Matrix, BeforeValidator(nested(signed(units.WIDTH), 2))]


def read_position(value: Any) -> Vector:
    position: Vector = listed(signed(units.LENGTH))(value)
    if len(position) > MAX_DIMENSION:
        raise Invalid(f"has {len(position)} coordinates, and the limit on the dimension is {MAX_DIMENSION}")
    return position


def _read_coefficient(value: Any) -> Vector:
    value = plain(value)
    parts: Vector = listed(signed())((value.real, value.imag) if isinstance(value, complex) else value)
    if len(parts) > 2:
        raise Invalid("expected a number or [real, imaginary]")
    return (*parts, 0.0)[:2]


class _Centred(Model):
    q: Annotated[Vector, BeforeValidator(read_position)]
    """The centre. Its length is the dimension D."""
    p: Annotated[float | Vector, BeforeValidator(nested(signed(units.MOMENTUM), 1))] = 0.0
    """The mean momentum."""


class WithTemperature(Model):
    temperature: (
        Annotated[float | Vector, BeforeValidator(nested(positive(units.ENERGY, or_zero=True), 1))] | None
    ) = Field(default=None, exclude_if=lambda value: value is None)
    """kT or "300 K", for all modes or for each. The state is then the thermal one of the harmonic oscillator
    whose ground state it was, and not that of the potential."""

    def heated(self, state: State) -> State:
        if self.temperature is None:
            return state
        temperature = arrays.vector(self.temperature, len(state.width), "temperature")
        return replace(state, temperature=temperature) if temperature.any() else state


class Gaussian(WithTemperature, _Centred):
    """ψ(x) ∝ exp(−(x − q)ᵀ Γ (x − q)/2ε + i p·(x − q)/ε), where Γ is `width`."""

    kind: Literal["gaussian"] = "gaussian"
    width: Width = 1.0

    @property
    def dimension(self) -> int:
        return len(self.q)

    def build(self, epsilon: float) -> State:
        return self.heated(_single(self, np.zeros(self.dimension)))


class GroundState(WithTemperature, _Centred):
    """The harmonic ground state of the well that holds q: a Gaussian at its minimum, of the width mω."""

    kind: Literal["ground_state"] = "ground_state"
    potential: Potential | None = Field(default=None, exclude_if=lambda value: value is None)
    """The surface whose ground state it is, if not the job's."""

    @property
    def dimension(self) -> int:
        return len(self.q)

    def in_well(self, potential: Node | Plugin, masses: Array, epsilon: float, budget: Budget) -> State:
        """`potential` is the job's."""
        if self.potential is not None:
            within("potential", lambda: masses_for(self.potential, masses, epsilon, fixed=True))
            potential = within("potential", self.potential.build, masses, budget)
        if isinstance(potential, Plugin):
            raise Invalid(
                "only the workers can evaluate a plugin; give this state a `potential` that is a formula, "
                "or use a gaussian with a width",
                "potential",
            )
        q, width = within("q", nearest_well, potential, np.array(self.q), masses, epsilon)
        p, quanta = arrays.vector(self.p, self.dimension, "p"), np.zeros(self.dimension, dtype=np.int64)
        return self.heated(
            State("gaussian", width, np.ones(1, dtype=np.complex128), q[None], p[None], quanta)
        )


class Hermite(_Centred):
    """An eigenstate of the oscillator whose ground state is the Gaussian of the same q, p and width."""

    kind: Literal["hermite"] = "hermite"
    width: Width = 1.0
    quanta: Annotated[tuple[int, ...], BeforeValidator(listed(whole(0, MAX_QUANTA)))]
    """The excitation of each coordinate."""

    @property
    def dimension(self) -> int:
        return len(self.q)

    def build(self, epsilon: float) -> State:
        state = _single(self, arrays.vector(self.quanta, self.dimension, "quanta"))
        if not arrays.is_diagonal(state.width):
            raise Invalid("a Hermite state needs a diagonal width", "width")
        return state


def _single(state: Gaussian | Hermite, quanta: Array) -> State:
    return State(
        kind=state.kind,
        width=arrays.width(state.width, state.dimension, "width"),
        coefficients=np.ones(1, dtype=np.complex128),
        q=np.array([state.q]),
        p=arrays.vector(state.p, state.dimension, "p")[None],
        quanta=quanta.astype(np.int64),
    )


class GaussianTerm(_Centred):
    coefficient: Annotated[tuple[float, float], BeforeValidator(_read_coefficient)] = (1.0, 0.0)
    """[real, imaginary]"""


class Superposition(Model):
    """A sum of normalized Gaussians of one width. The sum is normalized for you."""

    kind: Literal["superposition"] = "superposition"
    width: Width = 1.0
    terms: Annotated[
        tuple[GaussianTerm, ...], BeforeValidator(listed(GaussianTerm.model_validate, longest=MAX_TERMS))
    ]

    @property
    def dimension(self) -> int:
        return len(self.terms[0].q)

    def build(self, epsilon: float) -> State:
        """⟨g_y|g_z⟩ = exp(−(Δqᵀ Γ Δq + Δpᵀ Γ⁻¹ Δp)/4ε + i (p_y + p_z)·Δq/2ε), with Δ = y − z."""
        dimension = self.dimension
        width = arrays.width(self.width, dimension, "width")
        q = np.array([arrays.vector(t.q, dimension, "terms", k, "q") for k, t in enumerate(self.terms)])
        p = np.array([arrays.vector(t.p, dimension, "terms", k, "p") for k, t in enumerate(self.terms)])
        c = np.array([complex(*term.coefficient) for term in self.terms])
        dq, dp = q[:, None] - q, p[:, None] - p
        distance = ((dq @ width) * dq + (dp @ np.linalg.inv(width)) * dp).sum(axis=-1)
        phase = ((p[:, None] + p) * dq).sum(axis=-1)
        norm = (c.conj() @ np.exp((-distance / 4 + 0.5j * phase) / epsilon) @ c).real
        if not norm > 1e-10 * np.vdot(c, c).real:
            raise Invalid("the terms add up to zero, so the state cannot be normalized", "terms")
        return State(self.kind, width, c / np.sqrt(norm), q, p, np.zeros(dimension, dtype=np.int64))


def _infer(keys: dict[str, Any]) -> str:
    return "superposition" if "terms" in keys else "hermite" if "quanta" in keys else "gaussian"


InitialState: TypeAlias = Annotated[
    Gaussian | GroundState | Hermite | Superposition,
    Field(discriminator="kind"),
    BeforeValidator(by_kind(Gaussian, GroundState, Hermite, Superposition, infer=_infer)),
]
