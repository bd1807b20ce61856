"""The text of a traced value. A part that is used twice gets a name, so the text is as long as the work."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Container
from typing import NamedTuple

from hk_client.model.formula import functions
from hk_client.model.formula.traced import Traced

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
# A shared part up to this long reads better in place.
_SHORT = 24
# Well inside the grammar's limit on nesting.
_DEEPEST = 16


class _Step(NamedTuple):
    op: str
    text: str
    operands: tuple[int, ...]


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM
    depth: int = 0


def write(value: Traced, taken: Container[str] = ()) -> str:
    """`taken` are names that a part must not have."""
    steps = _steps(value)
    uses = Counter(operand for step in steps for operand in step.operands)
    free = (name for number in itertools.count(1) if (name := f"t{number}") not in taken)
    texts: dict[int, _Text] = {}
    statements = []
    for index, step in enumerate(steps):
        text = _written(step, [texts[k] if uses[k] > 1 else texts.pop(k) for k in step.operands])
        if (uses[index] > 1 and step.operands and len(text.text) > _SHORT) or text.depth > _DEEPEST:
            statements.append(f"{(name := next(free))} = {text.text}")
            text = _Text(name)
        texts[index] = text
    return "; ".join([*statements, texts[len(steps) - 1].text])


def _steps(value: Traced) -> list[_Step]:
    """Equal steps once, operands first. It is a loop, since a long sum is a very deep chain."""
    places: dict[int, int] = {}
    steps: dict[_Step, int] = {}
    waiting = [value]
    while waiting:
        last = waiting[-1]
        if missing := [operand for operand in last.operands if id(operand) not in places]:
            waiting += reversed(missing)
            continue
        step = _Step(last.op, last.text, tuple(places[id(operand)] for operand in last.operands))
        places[id(waiting.pop())] = steps.setdefault(step, len(steps))
    return list(steps)


def _written(step: _Step, operands: list[_Text]) -> _Text:
    if not operands:
        return _Text(step.text, _PRODUCT if step.text.startswith("-") else _ATOM)
    if step.op not in _BINDING:
        if step.op not in functions.BY_NAME:
            raise functions.unknown(step.op)
        return _Text(f"{step.op}({operands[0].text})", _ATOM, operands[0].depth + 1)
    binding = _BINDING[step.op]
    left = _bracketed(operands[0], binding + (step.op == "^"))
    right = _bracketed(operands[1], binding + (step.op in "-/^"))
    if (left.text, step.op) == ("-1", "*"):
        text = f"-{right.text}"
    else:
        text = f"{left.text} {step.op} {right.text}" if binding == _SUM else left.text + step.op + right.text
    return _Text(text, binding, max(left.depth, right.depth))


def _bracketed(operand: _Text, least: int) -> _Text:
    return operand if operand.binding >= least else _Text(f"({operand.text})", _ATOM, operand.depth + 1)
