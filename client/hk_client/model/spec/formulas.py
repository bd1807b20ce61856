"""Formulas and their parameters, as keys of a spec."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from hk_client.model import units
from hk_client.model.formula.definitions import check_name, program
from hk_client.model.formula.nodes import Node, Number
from hk_client.model.formula.parser import parse_parameter, scope_of
from hk_client.model.formula.tokens import NAME
from hk_client.model.spec.context import current
from hk_client.model.spec.fields import nested, read_number, split_quantity, within
from hk_client.model.spec.messages import Invalid, brief

MAX_PARAMETERS = 5000
FORMULA_KEYS = ("formula", "a", "b", "operator")  # of potentials and observables
# "1.8/A" is a number per ångström even beside a parameter A. The job's review says so.
LENGTH_UNITS = ("A", "Å", "a0", "a_0")


def _is_formula(text: str, names: Collection[str]) -> bool:
    """Whether a parameter's text is a formula such as "2*a" or "1/m", and no quantity such as "2 eV"."""
    found = split_quantity(text)
    if found is None:
        return True
    rest = found[1]
    if not rest.startswith("/"):
        return rest.startswith(("*", "+", "-", "^", "·", "×", "²", "³"))
    if rest.startswith("/ ") or any(
        name in names and name not in LENGTH_UNITS for name in re.findall(NAME, rest)
    ):
        return True
    try:
        units.factors(rest)
    except ValueError:
        return True
    return False


def read_parameter(value: Any, others: Collection[str]) -> Any:
    def read(entry: Any) -> float | str:
        if not isinstance(entry, str) or not _is_formula(entry, others):
            try:
                return read_number(entry, None)
            except ValueError as error:
                if isinstance(entry, str) and any(name in others for name in re.findall(NAME, entry)):
                    raise Invalid(f"{error}. A product with a parameter needs its *") from None
                raise
        program(entry)  # Its names are checked once the dimension is known.
        return entry.strip()

    return nested(read, 2)(value)


def read_parameters(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise Invalid(f"expected an object of names and numbers, but got {brief(value)}")
    if len(value) > MAX_PARAMETERS:
        raise Invalid(f"has {len(value):,} names, and the limit is {MAX_PARAMETERS:,}")
    names, found = {*value, *current().parameters, "D"}, {}
    for name, entry in value.items():
        within(name, check_name, name)
        names.remove(name)  # a = "1.8/a" cannot mean a itself
        found[name] = within(name, read_parameter, entry, names)
        names.add(name)
    return found


def _read_formula(value: Any) -> Any:
    return repr(read_number(value)) if isinstance(value, int | float) else value


_Entry: TypeAlias = float | str
Parameters: TypeAlias = Annotated[
    dict[str, _Entry | tuple[_Entry, ...] | tuple[tuple[_Entry, ...], ...]], BeforeValidator(read_parameters)
]
Formula: TypeAlias = Annotated[str, Field(strict=True), BeforeValidator(_read_formula)]


def worked_out(parameters: Mapping[str, Any], dimension: int) -> dict[str, Any]:
    """The parameters as numbers and lists. One that depends on q or p stays a tree."""
    scope = scope_of(dimension, parameters)

    def value(name: str, entry: Any, indices: list[int]) -> Any:
        if isinstance(entry, tuple):
            return [value(name, inner, [*indices, k]) for k, inner in enumerate(entry, 1)]
        if not isinstance(entry, str):
            return entry
        node: Node = parse_parameter(name, indices, scope)
        return node.value if isinstance(node, Number) else node

    return {name: within(name, value, name, entry, []) for name, entry in parameters.items()}


def constants(parameters: Mapping[str, Any], dimension: int) -> dict[str, Any]:
    """The parameters as numbers and lists, for a plugin."""
    found = worked_out(parameters, dimension)
    for name, value in found.items():
        try:
            nested(read_number, 2)(value)
        except ValueError:
            raise Invalid("a plugin's parameter cannot depend on q or p", name) from None
    return found
