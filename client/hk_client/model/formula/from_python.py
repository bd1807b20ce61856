"""A Python function or a SymPy expression as formula text. Only that text leaves the client."""

from __future__ import annotations

import inspect
import os
import re
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.from_sympy import from_sympy, is_symbolic
from hk_client.model.formula.names import AXES
from hk_client.model.formula.parser import parse
from hk_client.model.formula.traced import Traced, TracedArray, traced
from hk_client.model.formula.writing import write

_MOMENTUM = re.compile(r"_?(p|ps|p_?[xyz0-9]|mom\w*)", re.IGNORECASE)
_POSITION = re.compile(r"_?(q|qs|pos\w*|coord\w*)", re.IGNORECASE)
# Formula and function must agree to this share of their size, which leaves room for cancellation.
_AGREEMENT = 1e-6


def is_python(value: Any) -> bool:
    return is_symbolic(value) or (callable(value) and not isinstance(value, type))


def formula_text(source: Any, near: np.ndarray, parameters: Mapping[str, Any], *, momenta: bool) -> str:
    """`near` is a point at which the function is defined. Its length is the dimension."""
    if is_symbolic(source):
        try:
            return write(from_sympy(source), {*parameters})
        except RecursionError:
            raise FormulaError("the expression is nested too deeply") from None
    # From under numba's jit and np.vectorize.
    function = getattr(source, "py_func", None) or getattr(source, "pyfunc", source)
    caller = _Caller(function, len(near), parameters, momenta)
    q, p = (_symbols(kind + "{}", (len(near),)) for kind in "qp")
    named = {
        name: _symbols(name + "[{}]" * np.ndim(parameters[name]), np.shape(parameters[name]))
        for name in caller.named
    }
    try:
        text = write(traced(_single(caller(q, p, named))), parameters)
    except Exception as error:
        raise FormulaError(f"{_title(function)} cannot be turned into a formula: {_cause(error)}") from None
    _compare(text, caller, near, parameters)
    return text


def _symbols(pattern: str, shape: tuple[int, ...]) -> Any:
    array = np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        array[index] = Traced("name", text=pattern.format(*(k + 1 for k in index)))
    return array.view(TracedArray) if shape else array.item()


def _single(value: Any) -> Any:
    if value is None:
        raise FormulaError("it returns nothing")
    if isinstance(value, np.ndarray | list | tuple):
        array = np.asarray(value, dtype=object)
        if array.size != 1:
            raise FormulaError(f"it must return one number, but returns {array.size}; is np.sum missing?")
        return array.item()
    return value


class _Caller:
    """Calls f(q), f(x, y), f(q, p) or f(p), whichever the names and the number of its arguments ask for."""

    def __init__(
        self, function: Callable[..., Any], dimension: int, parameters: Mapping[str, Any], momenta: bool
    ) -> None:
        self.function = function
        try:
            arguments = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            arguments = []
        if isinstance(function, np.ufunc) or all(
            a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in arguments
        ):
            arguments = [inspect.Parameter("q", inspect.Parameter.POSITIONAL_ONLY)]
        # An argument with the name of a parameter stands for it, so that a sweep can change it.
        self.named = [
            a.name
            for a in arguments
            if a.name in parameters and a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)
        ]
        positional = [a for a in arguments if a.kind <= a.POSITIONAL_OR_KEYWORD and a.name not in self.named]
        needed = [
            a.name
            for a in positional
            if a.default is a.empty or (momenta and a.name == "p" and a.default is None)
        ]
        self.slots = _slots(needed or [a.name for a in positional[:1]], dimension, momenta)
        self.order = [a.name for a in arguments if a.kind <= a.POSITIONAL_OR_KEYWORD]

    def __call__(self, q: Any, p: Any, named: dict[str, Any]) -> Any:
        values = named | {name: {"q": q, "p": p}[kind][index] for name, (kind, index) in self.slots.items()}
        leading = []
        for name in self.order:
            if name not in values:
                break
            leading.append(values.pop(name))
        with np.errstate(all="ignore"):
            return self.function(*leading, **values)


def _slots(names: list[str], dimension: int, momenta: bool) -> dict[str, tuple[str, int | slice]]:
    """For each argument: whether it takes from q or from p, and which part."""
    moving = [name for name in names if _MOMENTUM.fullmatch(name)]
    if momenta and len(names) == 2 and not moving and (dimension != 2 or _POSITION.fullmatch(names[0])):
        moving = [name for name in names[1:] if name in ("_", "v")]
    if not momenta and len(names) == 1:
        moving = []  # V(p) takes a point.
    if moving and not momenta:
        raise FormulaError(f"a potential cannot depend on a momentum, and the function takes {moving[0]}")
    slots: dict[str, tuple[str, int | slice]] = {}
    for kind, group in (("q", [name for name in names if name not in moving]), ("p", moving)):
        places = [_place(name, kind, dimension) for name in group]
        if len(group) == 1 and (places[0] is None or dimension == 1 or (kind, places[0]) == ("q", 0)):
            slots[group[0]] = kind, slice(None)
        elif None not in places and len(set(places)) == len(places):
            slots |= {
                name: (kind, place) for name, place in zip(group, places, strict=True) if place is not None
            }
        elif len(group) == dimension and not any(map(_POSITION.fullmatch, group)):
            slots |= {name: (kind, place) for place, name in enumerate(group)}
        else:
            forms = "f(q), f(q, p) with the name p" if momenta else "f(q)"
            raise FormulaError(
                f"the function takes {', '.join(names)}; write {forms}, or one argument for each of "
                f"the {dimension} coordinates, and give any other a default or a value in `parameters`"
            )
    return slots


def _place(name: str, kind: str, dimension: int) -> int | None:
    """The coordinate that y or py names."""
    axis = name.removeprefix("p").removeprefix("_") if kind == "p" else name
    return AXES.index(axis) if axis in AXES[:dimension] and dimension <= len(AXES) else None


def _title(function: Any) -> str:
    name = getattr(function, "__name__", "")
    return f"the function {name}" if name.isidentifier() else "the function"


def _cause(error: BaseException) -> str:
    """What went wrong, and on which of the user's lines."""
    libraries = os.path.dirname(__file__), os.path.dirname(os.path.dirname(np.__file__)) + os.sep
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(libraries)]
    place = f" (line {frames[-1].lineno}: {(frames[-1].line or '…')[:80]})" if frames else ""
    # NumPy puts errors of its own on top of ours.
    inner: BaseException | None = error
    while inner is not None and not isinstance(inner, FormulaError):
        inner = inner.__cause__ or inner.__context__
    if inner is not None:
        return f"{inner}{place}"
    hint = "use arithmetic and NumPy's elementary functions, or else a plugin"
    if isinstance(error, IndexError) or "unpack" in str(error):
        hint = "q has one entry for each of the initial state's q, and counts from 0"
    elif "'Traced'" in str(error):
        hint = "it takes a single coordinate for an array; call the arrays of coordinates and momenta q and p"
    return f"{type(error).__name__}: {' '.join(str(error).split())[:160]}{place}; {hint}"


def _compare(text: str, caller: _Caller, near: np.ndarray, parameters: Mapping[str, Any]) -> None:
    """Tracing cannot see a test of a value's type, a caught error or a random number, but this can."""
    try:
        node = parse(text, len(near), parameters)
        named = {name: np.array(parameters[name], dtype=float)[()] for name in caller.named}
    except ValueError:
        return  # The formula's own faults are reported where it is read.
    q, p = 0.1 * np.random.default_rng(0).standard_normal((2, 3, len(near)))
    written = evaluate(node, (near + q).T, p.T)
    try:
        direct = np.array(
            [float(_single(caller(near + x, y.copy(), named))) for x, y in zip(q, p, strict=True)]
        )
    except Exception:
        return  # It is not defined there.
    finite = np.isfinite(written) & np.isfinite(direct)
    if finite.any() and abs(written - direct)[finite].max() > _AGREEMENT * abs(direct[finite]).max() + 1e-12:
        raise FormulaError(
            f"{_title(caller.function)} gives other values for numbers than the formula that was recorded; "
            "it must not test types, catch errors, draw random numbers or keep state"
        )
