"""Complex numbers over traced scalars."""

from __future__ import annotations

from typing import Any

from . import functions
from .graph import Parameter, Rows, Scalar


class Complex:
    __slots__ = ("im", "re")
    __array_ufunc__ = None

    def __init__(self, re: Scalar, im: Scalar = 0.0) -> None:
        self.re, self.im = re, im

    @staticmethod
    def of(x: Any) -> Complex:
        if isinstance(x, Complex):
            return x
        return Complex(x.real, x.imag) if isinstance(x, complex) else Complex(x)

    @staticmethod
    def parameter(x: complex) -> Complex:
        return Complex(Parameter(x.real), Parameter(x.imag) if x.imag else 0.0)

    @staticmethod
    def load(rows: Rows, row: int) -> Complex:
        return Complex(rows[row], rows[row + 1])

    def store(self, rows: Rows, row: int) -> None:
        rows[row], rows[row + 1] = self.re, self.im

    def __add__(self, other: Any) -> Complex:
        other = Complex.of(other)
        return Complex(self.re + other.re, self.im + other.im)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Complex:
        other = Complex.of(other)
        return Complex(self.re - other.re, self.im - other.im)

    def __rsub__(self, other: Any) -> Complex:
        return Complex.of(other) - self

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    def __mul__(self, other: Any) -> Complex:
        other = Complex.of(other)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    __rmul__ = __mul__

    def minus_product(self, a: Complex, b: Complex) -> Complex:
        """self − a b, in the order that makes four fused multiply-adds."""
        return Complex(self.re - a.re * b.re + a.im * b.im, self.im - a.re * b.im - a.im * b.re)

    def minus_dot(self, a: list[Complex], b: list[Complex]) -> Complex:
        result = self
        for x, y in zip(a, b, strict=True):
            result = result.minus_product(x, y)
        return result

    def conjugate(self) -> Complex:
        return Complex(self.re, -self.im)

    def abs2(self) -> Scalar:
        return self.re * self.re + self.im * self.im

    def reciprocal(self) -> Complex:
        return self.conjugate() * (1.0 / self.abs2())

    def exp(self) -> Complex:
        return Complex(functions.cos(self.im), functions.sin(self.im)) * functions.exp(self.re)
