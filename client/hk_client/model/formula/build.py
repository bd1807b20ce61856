"""Constructors of trees that flatten sums and products and fold constants, whatever their values."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any
from weakref import WeakValueDictionary

from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power, children

MAX_EXPONENT = 64
# Code that walks a tree recurses, a few calls for each level.
MAX_LEVELS = 170
# Flattening b = a + a, c = b + b and so on would double the terms each time.
_MOST_REPEATS = 256

_BUILT: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


class FormulaError(ValueError):
    """A formula that cannot be used. The spec adds the field that holds it."""


class Budget:
    """A bound on work that all the formulas of one job share, so that a refusal is always quick."""

    def __init__(self, steps: int, refusal: str) -> None:
        self.left = steps
        self.refusal = refusal

    def spend(self, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise FormulaError(self.refusal)


def literal(value: float) -> Number:
    return Number(float(value), repr(float(value)))


def fold(compute: Callable[[], float], label: str) -> Number:
    try:
        value = compute()
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise FormulaError(f"the constant {label[:80]} is not a finite real number")
    if len(label) > 80:
        label = "#" + hashlib.sha256(label.encode()).hexdigest()[:24]
    return Number(value, label)


def _shared(kind: Callable[..., Node], *fields: Any) -> Node:
    """Equal trees are one object, so that comparing them never walks them."""
    node = _BUILT.get((kind, *fields))
    if node is None:
        node = _BUILT[kind, *fields] = kind(*fields)
    if node.depth > MAX_LEVELS:
        raise FormulaError(f"with its named parts written out, it is nested more than {MAX_LEVELS} deep")
    return node


def _flattened(nodes: Iterable[Node], kind: type[Add | Mul]) -> list[Node]:
    given = list(nodes)
    flat = [part for node in given for part in (children(node) if isinstance(node, kind) else (node,))]
    varying = [part for part in flat if not isinstance(part, Number)]
    return given if len(varying) - len(set(varying)) > _MOST_REPEATS else flat


def add(terms: Iterable[Node]) -> Node:
    constants, others = _split(_flattened(terms, Add), math.fsum, "+")
    parts = others + constants or [literal(0)]
    return parts[0] if len(parts) == 1 else _shared(Add, tuple(parts))


def multiply(*factors: Node) -> Node:
    constants, others = _split(_flattened(factors, Mul), math.prod, "*")
    parts = constants + others or [literal(1)]
    return parts[0] if len(parts) == 1 else _shared(Mul, tuple(parts))


def _split(
    parts: list[Node], combine: Callable[[list[float]], float], sign: str
) -> tuple[list[Node], list[Node]]:
    """The constants among `parts`, folded into one at most, and the other parts."""
    numbers = [part for part in parts if isinstance(part, Number)]
    others: list[Node] = [part for part in parts if not isinstance(part, Number)]
    if len(numbers) < 2:
        return list(numbers), others
    label = "(" + sign.join(number.label for number in numbers) + ")"
    return [fold(lambda: combine([number.value for number in numbers]), label)], others


def negate(node: Node) -> Node:
    return multiply(literal(-1), node)


def power(base: Node, exponent: Node | float) -> Node:
    """xʸ; it is exp(y log x) where y varies."""
    if isinstance(exponent, int | float):
        exponent = literal(exponent)
    if not isinstance(exponent, Number):
        return call("exp", multiply(exponent, call("log", base)))
    value = exponent.value
    if isinstance(base, Number):
        number = base.value
        if number == 0 and value < 0:
            raise FormulaError("division by zero")
        return fold(lambda: math.pow(number, value), f"({base.label}^({exponent.label}))")
    if isinstance(base, Power) and value.is_integer() and base.exponent == int(base.exponent):
        return power(base.base, value * float(base.exponent))
    if abs(value) > MAX_EXPONENT:
        raise FormulaError(f"the exponent {value:g} is beyond the limit of ±{MAX_EXPONENT}")
    if value in (0, 1):
        return base if value else literal(1)
    ratio = Fraction(value).limit_denominator(12)
    return _shared(Power, base, ratio if float(ratio) == value else value)


def call(function: str, argument: Node) -> Node:
    if isinstance(argument, Number):
        return fold(lambda: getattr(math, function)(argument.value), f"{function}({argument.label})")
    return _shared(Call, function, argument)
