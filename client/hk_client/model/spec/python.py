"""A job as Python users write it, with functions, SymPy and the spec's classes, as a plain document."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hk_client.model.formula.from_python import formula_text, is_python
from hk_client.model.formula.from_sympy import is_symbolic
from hk_client.model.spec.constructor import DEEPEST, holds_python, plain
from hk_client.model.spec.fields import Model, tidy_keys, within
from hk_client.model.spec.force_field import at_origin
from hk_client.model.spec.formulas import FORMULA_KEYS, read_parameters
from hk_client.model.spec.messages import Invalid, canonical
from hk_client.model.spec.observables import KEYWORDS
from hk_client.model.spec.states import read_position


def unpacked(value: Any, depth: int = 0) -> Any:
    """A copy, with the spec's classes as the keys that they were given, and with plain lists and numbers."""
    if isinstance(value, str | float | int) or depth > DEEPEST:
        return plain(value)
    if isinstance(value, Model):
        given = value.given()
        if given is None and not holds_python(dict(value)):
            return value
        kind = {"kind": value.kind} if hasattr(value, "kind") else {}
        value = kind | (given or {key: getattr(value, key) for key in value.model_fields_set})
    if isinstance(value, Mapping):
        return {
            str(key) if is_symbolic(key) else key: unpacked(entry, depth + 1) for key, entry in value.items()
        }
    if is_symbolic(value) and getattr(value, "is_number", False):
        with contextlib.suppress(TypeError):
            return float(value)
    value = plain(value)
    return [unpacked(entry, depth + 1) for entry in value] if isinstance(value, list | tuple) else value


def with_formulas(job: dict[str, Any]) -> dict[str, Any]:
    """The keys of an `unpacked` job, with text in place of each function and SymPy expression."""
    if not holds_python(job):
        return job
    writer = _Writer(within("initial_state", _centre, at_origin(job).get("initial_state")), {}, momenta=True)
    written = {key: within(key, writer.write, key, job[key]) for key in job if key != "observables"}
    if "observables" in job:
        writer = writer.inside(written.get("potential"))
        written["observables"] = within("observables", writer.observables, job["observables"])
    return {key: written[key] for key in job}


def _centre(state: Any) -> np.ndarray:
    if state is None:
        raise Invalid("is required")
    keys = tidy_keys(dict(state) if isinstance(state, Model) else state)
    if "q" not in keys and keys.get("terms"):
        return _centre(keys["terms"][0] if isinstance(keys["terms"], list | tuple) else keys["terms"])
    if "q" not in keys:
        raise Invalid("is required", "q")
    return np.array(within("q", read_position, keys["q"]))


@dataclass(frozen=True)
class _Writer:
    near: np.ndarray
    parameters: Mapping[str, Any]
    momenta: bool

    def text(self, source: Any) -> str:
        return formula_text(source, self.near, self.parameters, momenta=self.momenta)

    def inside(self, part: Any) -> _Writer:
        """With the parameters of this potential or observable."""
        keys = tidy_keys(dict(part)) if isinstance(part, Mapping | Model) else {}
        own = within("parameters", read_parameters, self.write("parameters", keys.get("parameters", {})))
        return replace(self, parameters={**self.parameters, **own})

    def write(self, key: str, value: Any) -> Any:
        if not holds_python(value):
            return value
        if key == "potential" and self.momenta:
            return replace(self, momenta=False).write(key, value)
        if is_python(value):
            if key == "potential":
                return {"formula": self.text(value)}
            return self.text(value) if key in (*FORMULA_KEYS, "parameters") else value
        if isinstance(value, list):
            return [within(place, self.write, key, entry) for place, entry in enumerate(value)]
        if key == "parameters":
            return {name: within(name, self.write, key, entry) for name, entry in value.items()}
        inner = self.inside(value)
        return {name: within(name, inner.write, canonical(str(name)), entry) for name, entry in value.items()}

    def observables(self, listed: Any) -> list[Any]:
        """A function is called by its own name if that is free, and else by its formula or its place."""
        entries = listed if isinstance(listed, list) else [listed]
        names = [getattr(entry, "__name__", "") for entry in entries]
        written = []
        for place, (entry, name) in enumerate(zip(entries, names, strict=True)):
            found = within(place, self.write, "formula", entry)
            if is_python(entry):
                if name.isidentifier() and names.count(name) == 1 and name.lower() not in KEYWORDS:
                    found = {"name": name, "formula": found}
                elif len(found) > 60:
                    found = {"name": f"observable_{place + 1}", "formula": found}
            written.append(found)
        return written
