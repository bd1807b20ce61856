"""What the names in a formula stand for: parameters, coordinates, momenta and constants."""

from __future__ import annotations

import difflib
import math
import unicodedata
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hk_client.model.formula import build, functions
from hk_client.model.formula.build import Budget, FormulaError
from hk_client.model.formula.definitions import VARIABLE
from hk_client.model.formula.nodes import Node, Variable

AXES = ("x", "y", "z")
_CARTESIAN = {
    prefix + axis: (kind, index)
    for index, axis in enumerate(AXES, 1)
    for prefix, kind in (("", "q"), ("p", "p"), ("p_", "p"))
}


@dataclass(frozen=True)
class Scope:
    """What all the statements of a formula, and the formulas among its parameters, share."""

    dimension: int
    parameters: Mapping[str, Any]
    momenta: bool
    prefixes: Mapping[str, str]
    budget: Budget
    _built: dict[Hashable, Node] = field(default_factory=dict)
    _open: set[Hashable] = field(default_factory=set)

    def once(self, owner: Hashable, name: str, arguments: tuple[Node, ...], make: Callable[[], Node]) -> Node:
        """A named value is built once, and all its uses share the tree."""
        if (owner, name, arguments) not in self._built:
            if (owner, name) in self._open:
                raise FormulaError(f"{name} is defined by itself")
            self._open.add((owner, name))
            self._built[owner, name, arguments] = make()
            self._open.remove((owner, name))
        return self._built[owner, name, arguments]


def entry(name: str, indices: list[int], scope: Scope) -> tuple[float | str, str]:
    """The number or formula at these indices of a parameter, and its label."""
    value, label = scope.parameters[name], name
    for index in indices:
        if isinstance(value, int | float | str):
            raise FormulaError(f"{label} is one number and takes no index")
        if not 1 <= index <= len(value):
            raise FormulaError(f"there is no {label}[{index}]: its entries count from 1 to {len(value)}")
        value, label = value[index - 1], f"{label}[{index}]"
    if not isinstance(value, int | float | str):
        raise FormulaError(f"{label} is a list and needs an index, as in {label}[1]")
    return value, label


def bind_coordinates(arguments: tuple[str, ...], scope: Scope) -> dict[str, Node]:
    """In `V(r, theta) = …`, the arguments name the coordinates, in their order."""
    own = [name for name in arguments if name not in scope.parameters and not VARIABLE.fullmatch(name)]
    if len(own) == scope.dimension and not set(own) <= {*AXES[: len(own)], "px", "py", "pz"}:
        return {name: Variable("q", index) for index, name in enumerate(own)}
    return {}


def built_in(name: str, indices: list[int], scope: Scope, defined: list[str]) -> Node:
    """A name that the user has given no meaning. `defined` are those that have one, for advice."""
    if found := VARIABLE.fullmatch(unicodedata.normalize("NFKC", name)):  # q₁ is q1
        return _variable(found[1].lower(), [int(found[2]), *indices] if found[2] else indices, scope)
    constants = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "π": math.pi, "D": scope.dimension}
    is_axis = name in _CARTESIAN and _CARTESIAN[name][1] <= scope.dimension <= len(AXES)
    if not is_axis and name not in constants:
        raise FormulaError(f"unknown name {name[:40]!r}; {_advice(name[:40], scope, defined)}")
    if indices:
        raise FormulaError(f"{name} is one number and takes no index")
    if is_axis:
        return _variable(_CARTESIAN[name][0], [_CARTESIAN[name][1]], scope)
    return build.literal(constants[name])


def _advice(name: str, scope: Scope, defined: list[str]) -> str:
    if functions.is_function(name) or name.lower() == "mod":
        return f"write {name.lower()}(…)"
    known = {known.lower(): known for known in (*defined, *scope.parameters)}
    if near := difflib.get_close_matches(name.lower(), known, 1):
        return f"did you mean {known[near[0]]!r}?"
    if name in ("e", "E"):
        return "write exp(1) for Euler's number, or define it in `parameters`"
    if name in AXES and scope.dimension > len(AXES):
        return f"x, y and z are coordinates only for D ≤ 3, so write q1 to q{scope.dimension}"
    listed = (
        "the coordinate is q1" if scope.dimension == 1 else f"the coordinates are q1 to q{scope.dimension}"
    )
    return f"{listed}, and other names belong in `parameters`"


def _variable(kind: str, indices: list[int], scope: Scope) -> Variable:
    if kind == "p" and not scope.momenta:
        raise FormulaError("a potential cannot depend on a momentum")
    if not indices and scope.dimension == 1:
        indices = [1]
    if len(indices) != 1:
        raise FormulaError(f"{kind} takes one index, as in {kind}1 or {kind}[j]")
    if not 1 <= indices[0] <= scope.dimension:
        raise FormulaError(
            f"there is no {kind}{indices[0]}: coordinates count from 1, "
            f"and the initial state has {scope.dimension}"
        )
    return Variable("q" if kind == "q" else "p", indices[0] - 1)
