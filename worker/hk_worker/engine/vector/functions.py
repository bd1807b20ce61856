"""Elementary functions as branch-free arithmetic, since the C library's would run lane by lane."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .graph import Parameter, Scalar, Value, apply, number

# Split so that an integer times a leading part is exact.
_LOG2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926218032837, 3.178650942459171e-08, 1.2246467991473532e-16)


def _folded(plain: Callable[[float], Any]) -> Callable[[Callable[[Value], Scalar]], Callable[[Scalar], Any]]:
    """Let a traced function take literals and parameters too."""

    def decorate(traced: Callable[[Value], Scalar]) -> Callable[[Scalar], Any]:
        def function(x: Scalar) -> Scalar:
            if isinstance(x, Value):
                return traced(x)
            result = float(plain(number(x)))
            return Parameter(result) if isinstance(x, Parameter) else result

        return function

    return decorate


sqrt = _folded(np.sqrt)(lambda x: apply("sqrt", x))
absolute = _folded(abs)(lambda x: apply("fabs", x))
nearest = _folded(np.rint)(lambda x: apply("rint", x))
atan = _folded(np.arctan)(lambda x: apply("atan", x))
asinh = _folded(np.arcsinh)(lambda x: apply("asinh", x))
erf = _folded(math.erf)(lambda x: apply("erf", x))


def if_less(a: Scalar, b: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    """`then` where a < b. A NaN compares false."""
    return apply("select", apply("less", a, b), then, otherwise)


def if_signs_differ(a: Scalar, b: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    return apply("select", apply("signs_differ", a, b), then, otherwise)


def maximum(a: Scalar, b: Scalar) -> Scalar:
    """The larger; `b` if either is NaN."""
    return if_less(b, a, a, b)


def parity(k: Scalar) -> Scalar:
    """(−1)^k for whole k."""
    return 1.0 - 2.0 * absolute(k - 2.0 * nearest(0.5 * k))


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    result = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result


def power(x: Any, n: int) -> Any:
    """x^n for n ≥ 0, by squaring."""
    if n < 2:
        return x if n else 1.0
    half = power(x, n // 2)
    return half * half * x if n % 2 else half * half


def _exp_parts(x: Value) -> tuple[Scalar, Scalar]:
    """(s, m) with e^x = s + s m, where s is a power of two, 0 or infinity."""
    x_in_range = if_less(710.0, x, 710.0, maximum(-709.0, x))
    k = nearest(x_in_range * (1 / math.log(2)))
    r = x_in_range - k * _LOG2[0] - k * _LOG2[1]
    return apply("exp2", k), r * horner([1 / math.factorial(n) for n in range(1, 14)], r)


@_folded(np.exp)
def exp(x: Value) -> Scalar:
    scale, rest = _exp_parts(x)
    return scale * (1.0 + rest)


@_folded(np.expm1)
def expm1(x: Value) -> Scalar:
    scale, rest = _exp_parts(x)
    return scale * rest + (scale - 1.0)


@_folded(np.log)
def log(x: Value) -> Scalar:
    k = apply("exponent", x * math.sqrt(2))
    mantissa = x * apply("exp2", -k)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    result = k * math.log(2) + s * horner([2 / (2 * n + 1) for n in range(11)], s * s)
    return if_less(0.0, x, result, if_less(-5e-324, x, -math.inf, math.nan))


def _reduced(x: Value) -> tuple[Scalar, Scalar]:
    """(r, (−1)^k) with x = r + kπ and |r| ≤ π/2."""
    k = nearest(x * (1 / math.pi))
    # The clamp keeps a phase that has lost all its digits from growing into a huge sine.
    r = x - k * _PI[0] - k * _PI[1] - k * _PI[2]
    return if_less(2.0, absolute(r), 0.0, r), parity(k)


@_folded(np.sin)
def sin(x: Value) -> Scalar:
    r, sign = _reduced(x)
    return sign * r * horner([(-1) ** n / math.factorial(2 * n + 1) for n in range(11)], r * r)


@_folded(np.cos)
def cos(x: Value) -> Scalar:
    r, sign = _reduced(x)
    return sign * horner([(-1) ** n / math.factorial(2 * n) for n in range(11)], r * r)


@_folded(np.tanh)
def tanh(x: Value) -> Scalar:
    m = expm1(-2.0 * absolute(x))
    size = m / (-2.0 - m)
    return if_less(x, 0.0, -size, size)


@_folded(np.sinh)
def sinh(x: Value) -> Scalar:
    return 0.5 * (expm1(x) - expm1(-x))


@_folded(np.cosh)
def cosh(x: Value) -> Scalar:
    return 0.5 * (exp(x) + exp(-x))


def tan(x: Scalar) -> Scalar:
    return sin(x) / cos(x)


def real_power(x: Scalar, exponent: float) -> Scalar:
    if exponent < 0:
        return 1.0 / real_power(x, -exponent)
    if exponent == int(exponent):
        return power(x, int(exponent))
    if 2 * exponent == int(2 * exponent):
        return power(x, int(exponent)) * sqrt(x)
    return exp(exponent * log(x))


BY_NAME: dict[str, Callable[[Scalar], Scalar]] = {
    "exp": exp, "log": log, "sin": sin, "cos": cos, "tan": tan, "sinh": sinh, "cosh": cosh, "tanh": tanh,
    "atan": atan, "asinh": asinh, "erf": erf, "sech": lambda x: 1.0 / cosh(x),
}  # fmt: skip
