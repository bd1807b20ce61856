"""The formulas' functions, continued to complex arguments.

A complex trajectory is only of use while no pole or branch cut lies between it and the real axis. So each
function is NaN outside a region in which that is sure, and the trajectory then counts as lost.
"""

import math
from collections.abc import Callable

from . import functions as real
from .complex import Complex
from .functions import absolute, if_less
from .graph import Scalar

# A denominator cannot circle zero without leaving the sectors |Im| < 3 |Re|.
_WIDEST_SECTOR = 3.0
_ERF_REACH, _ERF_TERMS = 2.0, 48  # the series in Im z has converged to 1e-13 within this reach


def _where_less(a: Scalar, b: Scalar, z: Complex) -> Complex:
    return Complex(if_less(a, b, z.re, math.nan), z.im)


def _times_i(z: Complex) -> Complex:
    return Complex(-z.im, z.re)


def reciprocal(z: Complex) -> Complex:
    return _where_less(absolute(z.im), _WIDEST_SECTOR * absolute(z.re), z.reciprocal())


def principal_sqrt(z: Complex) -> Complex:
    large = real.sqrt(0.5 * (real.sqrt(z.abs2()) + absolute(z.re)))
    small = 0.5 * z.im / large
    signed = if_less(z.im, 0.0, -large, large)
    return Complex(if_less(z.re, 0.0, absolute(small), large), if_less(z.re, 0.0, signed, small))


def sqrt(z: Complex) -> Complex:
    return _where_less(0.0, z.re, principal_sqrt(z))


def log(z: Complex) -> Complex:
    return _where_less(0.0, z.re, Complex(0.5 * real.log(z.abs2()), real.atan(z.im / z.re)))


def sinh(z: Complex) -> Complex:
    return Complex(real.sinh(z.re) * real.cos(z.im), real.cosh(z.re) * real.sin(z.im))


def cosh(z: Complex) -> Complex:
    return Complex(real.cosh(z.re) * real.cos(z.im), real.sinh(z.re) * real.sin(z.im))


def sin(z: Complex) -> Complex:
    return -_times_i(sinh(_times_i(z)))


def cos(z: Complex) -> Complex:
    return cosh(_times_i(z))


def _over_cosh(z: Complex) -> Complex:
    """cosh(Re z)/cosh z, which does not overflow far from a barrier. Its first poles are at ±iπ/2."""
    denominator = Complex(real.cos(z.im), real.tanh(z.re) * real.sin(z.im))
    return _where_less(absolute(z.im), math.pi / 2, denominator.reciprocal())


def tanh(z: Complex) -> Complex:
    return Complex(real.tanh(z.re) * real.cos(z.im), real.sin(z.im)) * _over_cosh(z)


def sech(z: Complex) -> Complex:
    return _over_cosh(z) * (1.0 / real.cosh(z.re))


def atan(z: Complex) -> Complex:
    return _times_i(log(1.0 - _times_i(z)) - log(1.0 + _times_i(z))) * 0.5


def asinh(z: Complex) -> Complex:
    """From the side where the sum does not cancel. The branch points are at ±i."""
    sign = if_less(z.re, 0.0, -1.0, 1.0)
    return log(z * sign + sqrt(1.0 + z * z)) * sign


def erf(z: Complex) -> Complex:
    """erf(x + iy) = erf x + (2/√π) e^{−x²} Σ iy (−iy)ⁿ Hₙ(x)/(n + 1)!"""
    x, y = z.re, z.im
    before, term = 0.0, real.exp(-x * x) * y * (2 / math.sqrt(math.pi))  # times yⁿ Hₙ(x)/n!
    parts = [real.erf(x), 0.0]
    for n in range(_ERF_TERMS):
        parts[(n + 1) % 2] += term * ((1, 1, -1, -1)[n % 4] / (n + 1))
        before, term = term, (x * y * term - y * y * before) * (2 / (n + 1))
    return _where_less(absolute(y), _ERF_REACH, Complex(*parts))


def real_power(z: Complex, exponent: float) -> Complex:
    if exponent < 0:
        return Complex.of(real.power(reciprocal(z), math.ceil(-exponent))) * real_power(z, exponent % 1)
    if exponent == int(exponent):
        return Complex.of(real.power(z, int(exponent)))
    if 2 * exponent == int(2 * exponent):
        return sqrt(z) * real.power(z, int(exponent))
    return (log(z) * exponent).exp()


BY_NAME: dict[str, Callable[[Complex], Complex]] = {
    "exp": Complex.exp,
    "log": log,
    "sin": sin,
    "cos": cos,
    "tan": lambda z: sin(z) * reciprocal(cos(z)),
    "sinh": sinh,
    "cosh": cosh,
    "tanh": tanh,
    "sech": sech,
    "atan": atan,
    "asinh": asinh,
    "erf": erf,
}
