"""A SymPy or SymEngine expression as a traced value. Its symbols keep their names."""

from __future__ import annotations

import re
from functools import partial, reduce
from typing import Any

from hk_client.model.formula import functions
from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.tokens import NAME
from hk_client.model.formula.traced import Traced, call, combine, traced

_OPERATORS = {"Add": "+", "Mul": "*", "Pow": "^"}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "csch": "sinh", "coth": "tanh"}


def is_symbolic(value: Any) -> bool:
    """Told by its class, so that SymPy is never imported for those who do not use it."""
    return any(kind.__module__.partition(".")[0] in ("sympy", "symengine") for kind in type(value).__mro__)


def from_sympy(expression: Any) -> Traced:
    if getattr(expression, "is_Matrix", False):
        if tuple(expression.shape) != (1, 1):
            raise FormulaError("expected one expression, but got a matrix")
        expression = expression[0, 0]
    if getattr(expression, "is_Equality", False):
        expression = expression.rhs
    known: dict[Any, Traced] = {}
    if type(expression).__name__ == "Lambda":
        known = {symbol: Traced("name", text=f"q{j}") for j, symbol in enumerate(expression.variables, 1)}
        expression = expression.expr
    return _converted(expression, known)


def _converted(expression: Any, known: dict[Any, Traced]) -> Traced:
    if expression not in known:
        known[expression] = _convert(expression, known)
    return known[expression]


def _convert(expression: Any, known: dict[Any, Traced]) -> Traced:
    kind = type(expression).__name__
    if kind in ("Symbol", "Dummy"):
        name = re.sub(r"[\\{}]", "", expression.name)  # \omega_{1} is omega_1
        if not re.fullmatch(NAME, name):
            raise FormulaError(f"the symbol {expression.name!r} needs a name of letters, digits and _")
        return Traced("name", text=name)
    if kind == "Indexed":
        return Traced("name", text=f"{expression.base}[{', '.join(map(str, expression.indices))}]")
    if kind in ("Sum", "Product", "Derivative", "Integral", "Poly", "UnevaluatedExpr"):
        done = expression.as_expr().doit()
        if type(done).__name__ == kind:
            raise FormulaError(f"SymPy cannot work out this {kind}; give it numbers as limits")
        return _converted(done, known)
    if kind == "Piecewise":
        raise FormulaError(
            "Piecewise has branches, and the method needs one smooth formula; use tanh for a step"
        )
    if not expression.args:
        try:
            return traced(float(expression))
        except (TypeError, RuntimeError):
            raise FormulaError(f"it holds {expression}, which is no real number") from None
    parts = [_converted(argument, known) for argument in expression.args]
    if kind in _OPERATORS:
        return reduce(partial(combine, _OPERATORS[kind]), parts)
    if kind == "Abs":
        return abs(parts[0])
    if kind in _RECIPROCALS:
        return combine("/", 1, call(_RECIPROCALS[kind], parts[0]))
    if kind not in functions.BY_NAME or len(parts) != 1:
        raise functions.unknown(kind)
    return Traced(kind, *parts)
