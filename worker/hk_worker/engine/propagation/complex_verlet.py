"""Störmer–Verlet for trajectories that start at complex points.

A frozen Gaussian depends on its centre through Γq + ip alone, up to a constant factor. So the one at a
complex centre is recorded as the one at the real centre

    q' = Re q − Γ⁻¹ Im p,   p' = Re p + Γ Im q,

times exp([Re p·Im q + (Im qᵀ Γ Im q + Im pᵀ Γ⁻¹ Im p)/2 − i Re pᵀ Γ⁻¹ Im p]/ε). Measures then need to know
nothing of complex trajectories.
"""

import math
from typing import Any

import numpy as np

from hk_client.model.problem import Problem

from ..linear import transform
from ..potentials import Potential
from ..vector.complex import Complex
from ..vector.functions import absolute, exp, if_less
from ..vector.graph import Parameter, Rows, Scalar, dot, total
from ..vector.program import scatter
from .layout import Frame, Layout
from .stability import Piece, Stability
from .verlet import Verlet


def starting_scale(points: np.ndarray, epsilon: float) -> np.ndarray:
    """The action starts at i Re p·Im q, which keeps e^{iS/ε} in range. This logarithm makes up for that."""
    q, p = np.split(points, 2)
    return (p.real * q.imag).sum(axis=0) / epsilon


class ComplexVerlet(Verlet):
    def __init__(self, problem: Problem, potential: Potential, layout: Layout, stability: Stability) -> None:
        super().__init__(problem, potential, layout, stability)
        self._imaginary = {row: layout.row() for row in (*self.q, *self.p, self.action, self.energy)}

    def frame(self) -> Frame:
        return Frame(self._problem.dimension, scaled=True)

    def load(self, state: Rows, row: int) -> Any:
        return Complex(state[row], state[self._imaginary[row]])

    def store(self, state: Rows, row: int, value: Any) -> None:
        value = Complex.of(value)
        state[row], state[self._imaginary[row]] = value.re, value.im

    def place(self, points: np.ndarray, state: np.ndarray) -> None:
        super().place(points.real, state)
        q, p = np.split(points, 2)
        first = self._imaginary[self.q.start]
        rows = np.vstack([points.imag, (p.real * q.imag).sum(axis=0)])
        scatter(rows, state[:, first : first + len(rows)])

    def _sizes(self, state: Rows, error: Any) -> tuple[Scalar, Scalar]:
        momenta = zip(self.read(state, self.p), self._half_inverse_masses, strict=True)
        return absolute(error.re) + absolute(error.im), total(p.abs2() * c for p, c in momenta)

    def record(self, layout: Frame, state: Rows, frame: Rows) -> None:
        width, scale = self._problem.frozen_width, Parameter(1 / self._problem.epsilon)
        q, p, action = self.read(state, self.q), self.read(state, self.p), self.load(state, self.action)
        q_imag, p_real, p_imag = [x.im for x in q], [x.re for x in p], [x.im for x in p]
        q_shift, p_shift = transform(np.linalg.inv(width), p_imag), transform(width, q_imag)
        frame.write(layout.q, [x.re - shift for x, shift in zip(q, q_shift, strict=True)])
        frame.write(layout.p, [x + shift for x, shift in zip(p_real, p_shift, strict=True)])
        phase = (action.re - dot(p_real, q_shift)) * scale
        frame[layout.phase] = if_less(state[self.energy_error], math.inf, phase, math.nan)
        size = dot(p_real, q_imag) - action.im + 0.5 * (dot(q_imag, p_shift) + dot(p_imag, q_shift))
        frame[layout.scale] = exp(size * scale)

    def after_record(self, layout: Frame) -> list[Piece]:
        def rescale(_: Rows, frame: Rows) -> None:
            amplitude = Complex.load(frame, layout.amplitude) * frame[layout.scale]
            amplitude.store(frame, layout.amplitude)

        return [rescale]
