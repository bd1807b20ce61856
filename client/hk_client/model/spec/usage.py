"""Signs of a slip in a job's formulas: an unused name, or the dimension D where a depth was meant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hk_client.model.formula.definitions import names, program, walk
from hk_client.model.formula.syntax import Statement, Syntax
from hk_client.model.spec.fields import Model
from hk_client.model.spec.formulas import FORMULA_KEYS
from hk_client.model.spec.job import JobSpec
from hk_client.model.spec.potentials import Expression


def slips(spec: JobSpec) -> Iterator[str]:
    observed = [text for entry in spec.observables for text in _formulas(entry)]
    own = getattr(spec.initial_state, "potential", None)
    if isinstance(spec.potential, Expression):
        lent = [text for entry in spec.observables for text in _texts(getattr(entry, "parameters", {}))]
        yield from _of_potential("potential", spec.potential, observed + lent)
    if isinstance(own, Expression):
        yield from _of_potential("initial_state.potential", own, [])
    shared = getattr(spec.potential, "parameters", {})
    for entry in spec.observables:
        if not isinstance(entry, str) and (parameters := getattr(entry, "parameters", None)):
            used = _used(_formulas(entry), shared | parameters | _parts(spec.potential))
            idle = [name for name in parameters if name not in used]
            yield from _unused(f"the observable {entry.label!r}", idle)


def _of_potential(path: str, potential: Expression, observed: list[str]) -> Iterator[str]:
    defined = potential.parameters | _parts(potential)
    used = _used([potential.formula, *observed], defined)
    yield from _unused(path, [name for name in defined if name not in used])
    if "D" not in defined and any(map(_has_factor_d, [potential.formula, *_texts(potential.parameters)])):
        yield (
            f"{path} has D as a factor, and D is the number of coordinates. "
            "If you mean a depth, define D in `parameters` or use the depth's own name."
        )


def _unused(owner: str, unused: list[str]) -> Iterator[str]:
    if unused:
        listed = ", ".join(unused[:8]) + ", …" * (len(unused) > 8)
        what = (
            f"The parameter {listed} of {owner} is"
            if len(unused) == 1
            else f"The parameters {listed} of {owner} are"
        )
        yield f"{what} never used. Is a name misspelt, or a term missing?"


def _parts(potential: Any) -> dict[str, Any]:
    return dict(program(potential.formula).parts) if isinstance(potential, Expression) else {}


def _formulas(entry: Any) -> list[str]:
    if not isinstance(entry, Model):
        return [entry] if isinstance(entry, str) else []
    return [text for key in FORMULA_KEYS for text in _formulas(getattr(entry, key, None))]


def _texts(value: Any) -> list[str]:
    """The formulas among parameters."""
    if isinstance(value, Mapping | tuple):
        return [
            text
            for entry in (value.values() if isinstance(value, Mapping) else value)
            for text in _texts(entry)
        ]
    return [value] if isinstance(value, str) else []


def _used(formulas: list[str], defined: Mapping[str, Any]) -> set[str]:
    """The names that the values of these formulas need, directly or through others."""
    used: set[str] = set()
    waiting = [(program(text), program(text).value) for text in formulas]
    while waiting:
        source, statement = waiting.pop()
        for name in names(statement) - used:
            meaning = source.parts.get(name) or defined.get(name)
            used.add(name)
            if isinstance(meaning, Statement):
                waiting.append((source, meaning))
            else:
                waiting += [(program(text), program(text).value) for text in _texts(meaning)]
    return used


def _has_factor_d(text: str) -> bool:
    """D may count, as in q[D] and sum(j=1..D, …), or divide, as in a mean."""
    source = program(text)
    bodies = [statement.body for statement in (source.value, *source.parts.values())]
    has_sum = any(syntax.kind == "sum" for body in bodies for syntax in walk(body))

    def is_d(syntax: Syntax) -> bool:
        return is_d(syntax.parts[0]) if syntax.kind in ("negate", "power") else syntax[::2] == ("name", "D")

    while bodies:
        syntax = bodies.pop()
        if syntax.kind == "multiply" and any(map(is_d, syntax.parts)):
            return True
        counts = syntax.kind == "name" or syntax.text == "mod" or (syntax.kind == "invert" and has_sum)
        bodies += syntax.parts[2:] if syntax.kind == "sum" else () if counts else syntax.parts
    return False
