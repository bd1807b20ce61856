"""Values that record the arithmetic done to them, so that a Python function can be written as a formula."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from numbers import Number
from typing import Any, NoReturn

import numpy as np

from hk_client.model.formula import functions
from hk_client.model.formula.build import FormulaError

_BRANCH = (
    "it compares or branches on a coordinate (if, max, min, np.where, np.clip), and the method needs one "
    "smooth formula everywhere; write a step as (1 + np.tanh(x/width))/2"
)
_AS_NUMBER = (
    "it needs a coordinate as a plain number; use NumPy's functions and not math's (np.exp for math.exp), "
    "leave out float(…) and dtype=float, and fill a list or np.zeros_like(q) in place of np.zeros(…)"
)
_BRANCHING_UFUNCS = ("less", "greater", "equal", "not_equal", "maximum", "minimum", "fmax", "fmin", "clip")


class Traced:
    """`op` is "name" or "number", with its `text`, or else an operator or a function of the `operands`."""

    __slots__ = ("op", "operands", "text")

    def __init__(self, op: str, *operands: Traced, text: str = "") -> None:
        self.op, self.operands, self.text = op, operands, text

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, inputs, options)

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, np.exp calls each entry's method exp."""
        if name in _UFUNCS:
            return lambda *others: _UFUNCS[name](self, *others)
        if name in ("sum", "item", "copy", "squeeze", "conj"):
            return lambda: self
        raise AttributeError(f"a coordinate has no attribute {name!r}")

    @property
    def real(self) -> Traced:
        return self

    def __neg__(self) -> Traced:
        return combine("*", -1, self)

    def __pos__(self) -> Traced:
        return self

    def __abs__(self) -> Traced:
        return Traced("abs", self)  # Only an even power of it can be written.

    def _branch(self, *others: Any) -> NoReturn:
        raise FormulaError(_BRANCH)

    def _as_number(self, *others: Any) -> NoReturn:
        raise FormulaError(_AS_NUMBER)

    def _jump(self, *others: Any) -> NoReturn:
        raise FormulaError("rounding, // and % jump, and a formula must be smooth everywhere")

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _branch
    __float__ = __int__ = __complex__ = _as_number
    __round__ = __floor__ = __ceil__ = __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _jump
    __hash__ = object.__hash__

    def __xor__(self, other: Any) -> NoReturn:
        raise FormulaError("in Python a power is written **, and not ^")


class TracedArray(np.ndarray[Any, Any]):
    """An array of `Traced`. It takes over the functions that NumPy cannot apply to objects."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, inputs, options)

    def __array_function__(self, *arguments: Any) -> Any:
        return _kept(super().__array_function__(*arguments))

    def __float__(self) -> NoReturn:
        raise FormulaError(_AS_NUMBER)


def _kept(found: Any) -> Any:
    return found.view(TracedArray) if isinstance(found, np.ndarray) and found.dtype == object else found


def traced(value: Any) -> Traced:
    if isinstance(value, Traced):
        return value
    if isinstance(value, complex | np.complexfloating):
        raise FormulaError("it holds a complex number, and a formula is real")
    if not isinstance(value, Number | np.bool_):
        raise FormulaError(f"expected a number, but got a {type(value).__name__}")
    if not math.isfinite(number := float(value)):  # type: ignore[arg-type]
        raise FormulaError(f"it holds the number {number}")
    return Traced("number", text=repr(number + 0.0).removesuffix(".0"))


def _is(value: Traced, *numbers: float) -> bool:
    return value.op == "number" and float(value.text) in numbers


def combine(op: str, left: Any, right: Any) -> Traced:
    """Zeros and ones drop out, so that a sparse matrix gives a short formula."""
    a, b = traced(left), traced(right)
    if (op in "+-" and _is(b, 0)) or (op in "*/^" and _is(b, 1)) or (op == "*" and _is(a, 0)):
        return a
    if (op == "+" and _is(a, 0)) or (op == "*" and (_is(a, 1) or _is(b, 0))):
        return b
    if op == "^" and _is(a, math.e):
        return Traced("exp", b)
    if op == "*" and a is b and a.op != "^":
        return combine("^", a, 2)
    # An even power of |x| or of a norm is a polynomial, which is smooth at 0 and has closed matrix elements.
    if op == "^" and a.op in ("abs", "sqrt") and b.op == "number" and float(b.text) % 2 == 0:
        return combine("^", a.operands[0], float(b.text) / (2 if a.op == "sqrt" else 1))
    return Traced(op, a, b)


def _operator(op: str, reflected: bool) -> Callable[[Traced, Any], Any]:
    def method(self: Traced, other: Any) -> Any:
        if isinstance(other, np.ndarray | list | tuple):
            pair = (other, self) if reflected else (self, other)
            return _apply(getattr(np, _OPERATORS[op][1]), "__call__", pair, {})
        return combine(op, other, self) if reflected else combine(op, self, other)

    return method


# Python's name for each operator, and NumPy's.
_OPERATORS = {
    "+": ("add", "add"),
    "-": ("sub", "subtract"),
    "*": ("mul", "multiply"),
    "/": ("truediv", "divide"),
    "^": ("pow", "power"),
}
for _op, (_name, _) in _OPERATORS.items():
    setattr(Traced, f"__{_name}__", _operator(_op, reflected=False))
    setattr(Traced, f"__r{_name}__", _operator(_op, reflected=True))


def call(name: str, argument: Any) -> Any:
    return Traced(name, traced(argument))


def _function(name: str) -> Callable[[Any], Any]:
    return lambda x: call(name, x)


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: _function(name) for name in functions.BY_NAME},
    **{f"arc{name[1:]}": _function(name) for name in functions.BY_NAME if name.startswith("a")},
    "float_power": operator.pow,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "conjugate": lambda x: x,
    "fabs": abs,
    "exp2": lambda x: 2**x,
    "expm1": lambda x: call("exp", x) - 1,
    "log1p": lambda x: call("log", 1 + x),
    "expit": lambda x: (1 + call("tanh", x / 2)) / 2,
    "logaddexp": lambda x, y: call("log", call("exp", x) + call("exp", y)),
    "hypot": lambda x, y: call("sqrt", x**2 + y**2),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
}
_NATIVE = (
    *(name for _, name in _OPERATORS.values()),
    "negative",
    "positive",
    "absolute",
    "matmul",
    "vecdot",
    "matvec",
    "vecmat",
)


def _apply(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name.startswith(_BRANCHING_UFUNCS):
        raise FormulaError(_BRANCH)
    if name not in _UFUNCS and name not in _NATIVE and not name.endswith("(vectorized)"):
        raise functions.unknown(name)
    if "out" in options:
        if any(array.dtype != object for array in options["out"]):
            raise FormulaError(_AS_NUMBER)
        options["out"] = tuple(map(np.asarray, options["out"]))
    if name in _UFUNCS:
        ufunc = np.frompyfunc(_UFUNCS[name], ufunc.nin, 1)
    found = getattr(ufunc, method)(*(np.asarray(x).astype(object) for x in inputs), **options)
    return _kept(found)
