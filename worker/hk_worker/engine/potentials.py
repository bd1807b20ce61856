"""The interface through which every potential reaches the kernel, and its form for formulas."""

import math
from operator import itemgetter
from typing import Any, Protocol, assert_never

import numpy as np
import symengine

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.local import FLOATS, Arithmetic, Differentiator
from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, Power, Variable, written_out

from .vector import analytic, functions
from .vector.complex import Complex
from .vector.graph import Parameter, Scalar, Value, total

# V, its gradient and its Hessian: scalars, or `Complex` at a complex point.
Derivatives = tuple[Any, list[Any], dict[tuple[int, int], Any]]

# SymEngine simplifies derivatives, but its time grows with the formula's size when written out.
_LARGEST_SYMBOLIC = 300_000


class Potential(Protocol):
    pattern: list[tuple[int, int]]  # the Hessian's entries (i, j), i ≥ j, that are not always zero
    constant_hessian: bool
    supplied_rows: int  # how many numbers `supply` gives a trajectory; 0 if the kernel needs none

    def values(self, q: np.ndarray) -> np.ndarray:
        """V at the points q[coordinate, point]."""

    def supply(self, q: np.ndarray, *, hessian: bool = True) -> np.ndarray:
        """What cannot be traced, as [row, point]. It is asked for before each stage of a step."""

    def derivatives(self, q: list[Scalar], supplied: list[Scalar]) -> Derivatives:
        """V, its gradient and its Hessian, traced."""


def suits_symengine(node: Node) -> bool:
    return written_out(node) <= _LARGEST_SYMBOLIC


class Symbolic:
    """Formulas as SymEngine expressions. Numbers become symbols, so their values never shape the code."""

    def __init__(self) -> None:
        self._numbers: dict[str, Any] = {}
        self._parameters: dict[Any, Scalar] = {}
        self._expressions: dict[Node, Any] = {}

    def expression(self, node: Node) -> Any:
        if node not in self._expressions:  # A named part has many parents.
            self._expressions[node] = self._expression(node)
        return self._expressions[node]

    def _expression(self, node: Node) -> Any:
        match node:
            case Number():
                if node.label not in self._numbers:
                    self._numbers[node.label] = symbol = symengine.Symbol(f"c{len(self._numbers)}")
                    self._parameters[symbol] = Parameter(node.value)
                return self._numbers[node.label]
            case Variable():
                return coordinate(node.index, node.kind)
            case Add():
                return symengine.Add(*map(self.expression, node.terms))
            case Mul():
                return symengine.Mul(*map(self.expression, node.factors))
            case Power(Call("cosh", argument), exponent) if exponent < 0 and exponent % 1 == 0:
                # The derivatives of 1/cosh would be ∞/∞ far from a barrier.
                return symengine.sech(self.expression(argument)) ** -int(exponent)
            case Power():
                numerator, denominator = node.exponent.as_integer_ratio()
                exponent = (
                    symengine.Rational(numerator, denominator) if denominator < 1000 else float(node.exponent)
                )
                return self.expression(node.base) ** exponent
            case Call():
                return getattr(symengine, node.function)(self.expression(node.argument))
            case _:
                assert_never(node)

    def tracer(self, q: list[Scalar], p: list[Scalar] | None = None) -> "Tracer":
        point = {coordinate(i, kind): x for kind, xs in (("q", q), ("p", p or [])) for i, x in enumerate(xs)}
        return Tracer(self._parameters | point)


def coordinate(index: int, kind: str = "q") -> Any:
    return symengine.Symbol(f"{kind}{index + 1}")


class Tracer:
    """Evaluates expressions on traced values, real or complex. Common parts are evaluated once."""

    def __init__(self, known: dict[Any, Scalar]) -> None:
        self._known = known

    def __call__(self, expression: Any) -> Scalar:
        if expression not in self._known:
            self._known[expression] = self._evaluate(expression)
        return self._known[expression]

    def _evaluate(self, expression: Any) -> Scalar:
        if not expression.free_symbols:
            return float(expression)
        if expression.is_Pow:
            base, exponent = expression.args
            if base == symengine.E:
                return _applied("exp", self(exponent))
            return _power(self(base), float(exponent))
        if not (expression.is_Add or expression.is_Mul):
            return _applied(type(expression).__name__, self(expression.args[0]))
        # Constants fold into one, and a fixed order lets terms share their partial products.
        parts: list[tuple[int, Any]] = [(_age(x), x) for x in map(self, expression.args)]
        constants = [x for age, x in parts if age < 0]
        values = [x for age, x in sorted(parts, key=itemgetter(0)) if age >= 0]
        if expression.is_Add:
            return total([*constants, *values])
        return math.prod(values, start=1.0) * math.prod(constants, start=1.0)


def _applied(function: str, x: Any) -> Any:
    return (analytic if isinstance(x, Complex) else functions).BY_NAME[function](x)


def _power(x: Any, exponent: float) -> Any:
    return (analytic if isinstance(x, Complex) else functions).real_power(x, exponent)


def _age(x: Any) -> int:
    """A value's place in the record; −1 for a constant."""
    real = Complex.of(x).re
    return real.index if isinstance(real, Value) else -1


class FormulaPotential:
    supplied_rows = 0

    def __init__(self, node: Node, dimension: int) -> None:
        self._node = node
        self._latest: tuple[list[Scalar], Derivatives] | None = None
        self._nested = not suits_symengine(node)
        if self._nested:
            with np.errstate(all="ignore"):
                self.pattern = sorted(Differentiator(np.zeros(dimension), FLOATS).jet(node).curvatures)
            self.constant_hessian = not self.pattern
            return
        self._symbolic = Symbolic()
        self._value = self._symbolic.expression(node)
        q = [coordinate(i) for i in range(dimension)]
        self._gradient = [self._value.diff(x) for x in q]
        second = {(i, j): self._gradient[i].diff(q[j]) for i in range(dimension) for j in range(i + 1)}
        self._hessian = {entry: value for entry, value in second.items() if value != 0}
        self.pattern = list(self._hessian)
        positions = set(q)
        self.constant_hessian = not any(positions & value.free_symbols for value in self._hessian.values())

    def values(self, q: np.ndarray) -> np.ndarray:
        return evaluate(self._node, q)

    def supply(self, q: np.ndarray, *, hessian: bool = True) -> np.ndarray:
        return q[:0]

    def derivatives(self, q: list[Scalar], supplied: list[Scalar]) -> Derivatives:
        # The parts of a step ask again at the same point.
        point = [part for x in map(Complex.of, q) for part in (x.re, x.im)]
        if self._latest is None or self._latest[0] != point:
            self._latest = point, (self._by_chain_rule if self._nested else self._by_symbols)(q)
        return self._latest[1]

    def _by_symbols(self, q: list[Scalar]) -> Derivatives:
        trace = self._symbolic.tracer(q)
        gradient = [trace(expression) for expression in self._gradient]
        hessian = {entry: trace(expression) for entry, expression in self._hessian.items()}
        return trace(self._value), gradient, hessian

    def _by_chain_rule(self, q: list[Scalar]) -> Derivatives:
        value, slopes, curvatures = Differentiator(q, Arithmetic(Parameter, _applied, _power)).jet(self._node)
        return (
            value,
            [slopes.get(i, 0.0) for i in range(len(q))],
            {pair: curvatures[pair] for pair in self.pattern},
        )
