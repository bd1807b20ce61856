"""The branch of R = √det Z, followed from one determinant to the next.

To first order in the squeezing, arg det Z turns at the rate −tr(Γ/m + Γ⁻¹ Hess V)/2. The part of that which
differs between trajectories is summed step by step, and the rest comes from a calibration. What is left
turns slowly, so the root nearer to the one before is the right one.
"""

import math

import numpy as np

from hk_client.model.problem import Problem

from ..vector.analytic import principal_sqrt
from ..vector.complex import Complex
from ..vector.functions import absolute, if_less
from ..vector.graph import Parameter, Rows, total
from .layout import Frame, Layout
from .stability import Hessian


class Branch:
    """If det Z turns further than `largest_turn` from what was expected, the trajectory is in doubt."""

    def __init__(self, layout: Layout, problem: Problem, largest_turn: float) -> None:
        self.expected = layout.row()  # −∫ tr(Γ⁻¹ Re Hess V) dt/2
        self.calibrated = layout.row()  # the rest of the expected angle, set before each determinant
        self.doubt = layout.row()  # 0, or NaN from the first doubt on
        self._root = layout.row(2)  # R without the expected angle
        self._rates = -problem.step * np.linalg.inv(problem.frozen_width) / 2
        self._slope = Parameter(math.tan(largest_turn / 2))

    def reset(self, state: np.ndarray) -> None:
        state[:, self._root] = 1.0

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        state[self.expected] = state[self.expected] + Parameter(fraction) * total(
            Complex.of(value).re * Parameter(self._rates[i, j] * (1 if i == j else 2))
            for (i, j), value in hessian.items()
            if self._rates[i, j]
        )

    def write(self, state: Rows, frame: Rows, layout: Frame, determinant: Complex) -> None:
        angle = state[self.expected] + state[self.calibrated]
        root = principal_sqrt(determinant * Complex(0.0, -angle).exp())
        turn = root * Complex.load(state, self._root).conjugate()
        root = root * if_less(turn.re, 0.0, -1.0, 1.0)
        root.store(state, self._root)
        doubt = if_less(absolute(turn.im), self._slope * absolute(turn.re), state[self.doubt], math.nan)
        state[self.doubt] = doubt
        root.store(frame, layout.amplitude)
        frame[layout.phase] = frame[layout.phase] + 0.5 * angle + doubt
