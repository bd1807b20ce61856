"""Values that record the arithmetic done to them.

Three kinds of scalar mix freely:

- a Python float is a literal. It is part of the code, and 0 and ±1 are simplified away;
- a `Parameter` is a job's number. It is read from a table, so that one compiled routine serves all values;
- a `Value` differs from lane to lane.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ..errors import EngineError

LANES = 8
_MOST_OPERATIONS = 300_000

Scalar: TypeAlias = "float | Parameter | Value"


class _Arithmetic:
    __slots__ = ()
    __array_ufunc__ = None  # NumPy scalars then defer to the operators below

    def __add__(self, other: Any) -> Any:
        return _binary("add", self, other)

    def __radd__(self, other: Any) -> Any:
        return _binary("add", other, self)

    def __sub__(self, other: Any) -> Any:
        return _binary("sub", self, other)

    def __rsub__(self, other: Any) -> Any:
        return _binary("sub", other, self)

    def __mul__(self, other: Any) -> Any:
        return _binary("mul", self, other)

    def __rmul__(self, other: Any) -> Any:
        return _binary("mul", other, self)

    def __truediv__(self, other: Any) -> Any:
        return _binary("div", self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _binary("div", other, self)


class Parameter(_Arithmetic):
    __slots__ = ("number",)

    def __init__(self, number: float) -> None:
        self.number = float(number)

    def __neg__(self) -> Parameter:
        return Parameter(-self.number)


class Value(_Arithmetic):
    __slots__ = ("args", "graph", "index", "op")

    def __init__(self, graph: Graph, op: str, args: tuple[Any, ...]) -> None:
        self.graph, self.op, self.args = graph, op, args
        self.index = len(graph.values)
        if self.index > _MOST_OPERATIONS:
            raise EngineError(
                f"the job's formulas need over {_MOST_OPERATIONS:,} operations in one routine, too many to "
                "compile. Shorten the potential or the observables"
            )
        graph.values.append(self)

    def __neg__(self) -> Scalar:
        return self.args[0] if self.op == "neg" else apply("neg", self)


class Graph:
    """The operations of one routine, in the order in which they were done. Repeats are shared."""

    def __init__(self) -> None:
        self.values: list[Value] = []
        self.stores: dict[tuple[int, int], Value] = {}
        self._known: dict[tuple[Any, ...], Value] = {}

    def value(self, op: str, *args: Any) -> Value:
        key = (op, frozenset(args)) if op in ("add", "mul") else (op, *args)
        found = self._known.get(key)
        if found is None:
            found = self._known[key] = Value(self, op, args)
        return found

    def clear(self) -> None:
        """Values refer to their graph, so without this they would wait for the garbage collector."""
        self.stores.clear()
        self._known.clear()
        self.values.clear()


class Rows:
    """One array argument of a routine. Row i is a vector of lanes, `stride` numbers after row i − 1."""

    def __init__(self, graph: Graph, argument: int, stride: int = LANES) -> None:
        self._graph, self._argument, self._stride = graph, argument, stride

    def __getitem__(self, row: int) -> Scalar:
        place = (self._argument, int(row) * self._stride)
        store = self._graph.stores.get(place)
        return self._graph.value("load", *place) if store is None else store.args[2]

    def __setitem__(self, row: int, scalar: Scalar) -> None:
        place = (self._argument, int(row) * self._stride)
        self._graph.stores[place] = Value(self._graph, "store", (*place, scalar))

    def read(self, rows: Iterable[int]) -> list[Scalar]:
        return [self[row] for row in rows]

    def write(self, rows: Iterable[int], scalars: Iterable[Scalar]) -> None:
        for row, scalar in zip(rows, scalars, strict=True):
            self[row] = scalar


def apply(op: str, *args: Any) -> Value:
    """Record an operation of which at least one argument is a `Value`."""
    return next(a for a in args if isinstance(a, Value)).graph.value(op, *args)


class Matrix:
    """A job's matrix, too large to unroll. Its product with a vector is one operation, done by a loop."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.numbers = numbers

    def times(self, x: list[Scalar]) -> list[Scalar]:
        if not any(isinstance(entry, Value) for entry in x):
            return [dot(row, x) for row in parameters(self.numbers)]
        product = apply("matrix", self, *x)
        return [apply("entry", product, i) for i in range(len(self.numbers))]


def number(scalar: Scalar) -> float:
    assert not isinstance(scalar, Value)
    return scalar.number if isinstance(scalar, Parameter) else scalar


def is_literal(scalar: Any, literal: float) -> bool:
    return isinstance(scalar, (int, float)) and scalar == literal


def total(terms: Iterable[Any]) -> Any:
    return reduce(operator.add, terms, 0.0)


def dot(a: Iterable[Any], b: Iterable[Any]) -> Any:
    return total(x * y for x, y in zip(a, b, strict=True))


def parameters(array: np.ndarray) -> Any:
    """A vector or matrix as nested lists. A matrix's zeros are literals, so that they cost nothing."""
    if array.ndim == 1:
        return [Parameter(x) for x in array]
    return [[Parameter(x) if x else 0.0 for x in row] for row in array]


_FOLD: dict[str, Any] = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": np.divide}


def _binary(op: str, a: Any, b: Any) -> Any:
    if type(a) is Value and isinstance(b, _Arithmetic):  # the usual case, with nothing to simplify
        return a.graph.value(op, a, b)
    if not isinstance(a, (_Arithmetic, int, float)) or not isinstance(b, (_Arithmetic, int, float)):
        return NotImplemented
    left: Any = a
    right: Any = b
    if op in ("add", "mul") and isinstance(left, (int, float)):
        left, right = right, left
    if op in ("add", "sub") and is_literal(right, 0):
        return left
    if op == "sub" and is_literal(left, 0):
        return -right
    if (op == "mul" and is_literal(right, 0)) or (op == "div" and is_literal(left, 0)):
        return 0.0
    if op in ("mul", "div") and (is_literal(right, 1) or is_literal(right, -1)):
        return left if right == 1 else -left
    if not isinstance(left, Value) and not isinstance(right, Value):
        return Parameter(_FOLD[op](number(left), number(right)))
    return apply(op, left, right)
