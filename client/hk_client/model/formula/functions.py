"""The functions that a formula may call, written with the few that the engine has."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from hk_client.model.formula.build import FormulaError, add, call, fold, literal, multiply, negate, power
from hk_client.model.formula.nodes import FUNCTIONS, Node, Number

_ONE = literal(1)


def _sqrt(x: Node) -> Node:
    return power(x, 0.5)


def _asin(x: Node) -> Node:
    """asin x = 2 atan(x/(1 + √(1 − x²))), which unlike atan(x/√(1 − x²)) also holds at ±1."""
    cosine = _sqrt(add([_ONE, negate(power(x, 2))]))
    return multiply(literal(2), call("atan", multiply(x, power(add([_ONE, cosine]), -1))))


def _logarithm(base: int, x: Node) -> Node:
    if isinstance(x, Number):  # so that log10(1000) is exactly 3
        return fold(lambda: getattr(math, f"log{base}")(x.value), f"log{base}({x.label})")
    return multiply(literal(1 / math.log(base)), call("log", x))


def _atanh(x: Node) -> Node:
    return multiply(
        literal(0.5), add([call("log", add([_ONE, x])), negate(call("log", add([_ONE, negate(x)])))])
    )


BY_NAME: dict[str, Callable[[Node], Node]] = {
    **{name: partial(call, name) for name in FUNCTIONS},
    "sqrt": _sqrt,
    "sech": lambda x: power(call("cosh", x), -1),
    "asin": _asin,
    "acos": lambda x: add([literal(math.pi / 2), negate(_asin(x))]),
    "acosh": lambda x: call("log", add([x, _sqrt(add([power(x, 2), negate(_ONE)]))])),
    "atanh": _atanh,
    "log10": partial(_logarithm, 10),
    "log2": partial(_logarithm, 2),
    "erfc": lambda x: add([_ONE, negate(call("erf", x))]),
}
_NOT_SMOOTH = ("abs", "sign", "min", "max", "floor", "ceil", "heaviside", "step")


def standard(written: str) -> str:
    """Exp is exp, ln is log, and arccos is acos."""
    name = written.lower()
    return "log" if name == "ln" else "a" + name[3:] if name.startswith("arc") else name


def is_function(written: str) -> bool:
    return standard(written) in BY_NAME


def unknown(written: str) -> FormulaError:
    name = standard(written)
    if name in _NOT_SMOOTH:
        return FormulaError(f"{name} is not smooth, and a formula must have second derivatives everywhere")
    if name == "atan2":
        return FormulaError("atan2 jumps by 2π; write an angle with acos, or its cosine as x/sqrt(x^2 + y^2)")
    if name in ("pow", "power"):
        return FormulaError("write a power as a^b")
    return FormulaError(f"unknown function {written[:40]!r}; there are {', '.join(BY_NAME)}, mod and sum")
