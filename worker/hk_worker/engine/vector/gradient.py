"""Exact derivatives of a traced formula, by the chain rule in reverse."""

from collections.abc import Sequence
from typing import Any

from .functions import if_less
from .graph import Matrix, Scalar, Value, apply

_PIECEWISE_CONSTANT = {"load", "rint", "exp2", "exponent"}


class _Entries(dict[int, Scalar]):
    """The slopes of a matrix product's entries. Each entry is one value, so each comes once."""

    def __add__(self, other: "_Entries") -> "_Entries":
        return _Entries(self | other)

    def __radd__(self, zero: float) -> "_Entries":
        return self


def gradient(output: Scalar, inputs: Sequence[Scalar]) -> list[Scalar]:
    if not isinstance(output, Value):
        return [0.0] * len(inputs)
    leaves = set(inputs)
    slopes: dict[Scalar, Any] = {output: 1.0}
    for value in output.graph.values[output.index :: -1]:
        if value in slopes and value not in leaves and value.op not in _PIECEWISE_CONSTANT:
            for argument, part in _pull_back(value, slopes[value]):
                if isinstance(argument, Value):
                    slopes[argument] = slopes.get(argument, 0.0) + part
    return [slopes.get(x, 0.0) for x in inputs]


def _pull_back(value: Value, slope: Any) -> list[tuple[Any, Any]]:
    match value.op, value.args:
        case "add", (a, b):
            return [(a, slope), (b, slope)]
        case "sub", (a, b):
            return [(a, slope), (b, -slope)]
        case "mul", (a, b):
            return [(a, slope * b), (b, slope * a)]
        case "div", (a, b):
            return [(a, slope / b), (b, -(slope / b) * value)]
        case "entry", (product, index):
            return [(product, _Entries({index: slope}))]
        case "matrix", (matrix, *x):
            slopes = [slope.get(i, 0.0) for i in range(len(matrix.numbers))]
            return list(zip(x, Matrix(matrix.numbers.T).times(slopes), strict=True))
        case "neg", (a,):
            return [(a, -slope)]
        case "sqrt", (a,):
            return [(a, 0.5 * slope / value)]
        case "fabs", (a,):
            return [(a, if_less(a, 0.0, -slope, slope))]
        case "select", (mask, a, b):
            return [(a, apply("select", mask, slope, 0.0)), (b, apply("select", mask, 0.0, slope))]
    raise NotImplementedError(f"no derivative of {value.op}")
