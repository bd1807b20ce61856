"""The observables in which an operator A acts at time 0."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from hk_client.model.formula.build import add, literal, multiply
from hk_client.model.formula.nodes import Node
from hk_client.model.formula.ordering import is_polynomial
from hk_client.model.problem import Observable, Plugin
from hk_client.model.spec.fields import Label, Model, within
from hk_client.model.spec.formulas import Formula, Parameters
from hk_client.model.spec.messages import Invalid
from hk_client.model.spec.observables import (
    BeyondPlane,
    Density,
    FormulaObservable,
    Setting,
    from_text,
    product_unit,
    reader,
    tidy_name,
)

_Expectation: TypeAlias = str | FormulaObservable | BeyondPlane | Density


def _operator(text: str, scope: str, parameters: dict[str, Any], setting: Setting) -> Node:
    """The Weyl symbol of A, which must be a polynomial."""
    found = _expectation(text, scope, parameters, setting)
    parts = [] if found.symbol is None else [found.symbol]
    if found.with_potential:
        if isinstance(setting.potential, Plugin):
            raise Invalid("must be a polynomial in q and p, which a plugin's potential is not")
        parts.append(setting.potential)
    node = add(parts)
    if not (is_polynomial(node, "q") and is_polynomial(node, "p")):
        raise Invalid("must be a polynomial in q and p")
    return node


def _expectation(entry: _Expectation, scope: str, parameters: dict[str, Any], setting: Setting) -> Observable:
    if isinstance(entry, str):
        found = from_text(entry, scope, parameters, setting)
    else:
        found = entry.model_copy(update={"name": scope}).build(setting)
    if not found.traits.pairs:
        raise Invalid(f"{found.kind} is not the expectation value of an operator")
    return replace(found, kind="symbol", symbol=literal(1)) if found.kind == "norm" else found


class Correlation(Model):
    """Tr[ρ A B(t)], for a polynomial A and any observable B."""

    kind: Literal["correlation"] = "correlation"
    name: Label | None = None
    a: Formula
    """The Weyl symbol of A, which acts at time 0."""
    b: Annotated[_Expectation, BeforeValidator(reader(FormulaObservable, BeyondPlane, Density))]
    """The observable at time t."""
    parameters: Parameters = Field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name or self.kind

    def build(self, setting: Setting) -> Observable:
        a = within("a", _operator, self.a, self.label, self.parameters, setting)
        scope = self.label if isinstance(self.b, str) else f"{self.label}:b"
        b: Observable = within("b", _expectation, self.b, scope, self.parameters, setting)
        unit = "a.u." if b.symbol is None or b.with_potential else product_unit(multiply(a, b.symbol))
        return replace(b, name=self.label, kind=self.kind, unit=unit, operator=a, kind_of_b=b.kind)


class Autocorrelation(Model):
    """Tr[ρ exp(i(H₀ − E₀)t/ε) A exp(−iHt/ε) A], which for a pure state is ⟨Aψ₀|exp(−iHt/ε)|Aψ₀⟩."""

    kind: Literal["autocorrelation"] = "autocorrelation"
    name: Label | None = None
    operator: Formula | None = None
    """The Weyl symbol of A, a polynomial; 1 by default."""
    parameters: Parameters = Field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name or self.kind

    def build(self, setting: Setting) -> Observable:
        if self.operator is None or tidy_name(self.operator) == "norm":
            return Observable(self.label, self.kind)
        a = within("operator", _operator, self.operator, self.label, self.parameters, setting)
        return Observable(self.label, self.kind, product_unit(multiply(a, a)), operator=a)
