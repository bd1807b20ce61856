"""YAML without the guesses of YAML 1.1, where 010 is eight, 1:30 is ninety and `no` is false."""

from __future__ import annotations

import re
from typing import Any

import yaml

from hk_client.model.formula.build import Budget
from hk_client.model.spec.messages import Invalid, brief

MAX_VALUES = 500_000


def read_yaml(text: str) -> Any:
    """Every scalar but null stays text, and the field that it belongs to reads it."""
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        cause = ", ".join(filter(None, [error.context, error.problem]))
        mark = error.problem_mark
        place = f" (at line {mark.line + 1}, column {mark.column + 1})" if mark else ""
        raise Invalid(f"not valid YAML: {cause[:200]}{place}") from None
    except yaml.YAMLError as error:
        raise Invalid(f"not valid YAML: {str(error).splitlines()[0]}") from None
    return _value(
        root, Budget(MAX_VALUES, f"with its aliases written out, it has over {MAX_VALUES:,} values")
    )


def _value(node: yaml.Node | None, budget: Budget) -> Any:
    budget.spend()
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, budget)
    if isinstance(node, yaml.SequenceNode):
        return [_value(entry, budget) for entry in node.value]
    return None if node is None or node.tag.endswith(":null") else node.value


def _mapping(node: yaml.MappingNode, budget: Budget) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        line = f"line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise Invalid(f"{line}: a key must be a name")
        if node.flow_style and re.match(r"[0-9]", key.value):
            raise Invalid(f"{line}: a decimal comma before {brief(key.value)}? Write a decimal point")
        if key.value in own:
            raise Invalid(f"{line}: the key {brief(key.value)} is given twice")
        if key.value == "<<" and isinstance(value, yaml.MappingNode):
            merged |= _value(value, budget)
        else:
            own[key.value] = _value(value, budget)
    return merged | own
