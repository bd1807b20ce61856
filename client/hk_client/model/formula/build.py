"""Constructors of trees that flatten sums and products and fold constants, whatever their values."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power

MAX_EXPONENT = 64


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


def add(terms: Iterable[Node]) -> Node:
    flat = [part for term in terms for part in (term.terms if isinstance(term, Add) else (term,))]
    constants, others = _split(flat, math.fsum, "+")
    parts = others + constants or [literal(0)]
    return parts[0] if len(parts) == 1 else Add(tuple(parts))


def multiply(*factors: Node) -> Node:
    flat = [part for factor in factors for part in (factor.factors if isinstance(factor, Mul) else (factor,))]
    constants, others = _split(flat, math.prod, "*")
    parts = constants + others or [literal(1)]
    return parts[0] if len(parts) == 1 else Mul(tuple(parts))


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
    return Power(base, ratio if float(ratio) == value else value)


def call(function: str, argument: Node) -> Node:
    if isinstance(argument, Number):
        return fold(lambda: getattr(math, function)(argument.value), f"{function}({argument.label})")
    return Call(function, argument)
