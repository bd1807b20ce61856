"""The parts of a Störmer–Verlet stage, as formulas on one trajectory."""

import math
from typing import Any

import numpy as np

from hk_client.model.problem import Problem

from ..potentials import Derivatives, Potential
from ..vector.functions import absolute, if_less, maximum
from ..vector.graph import Parameter, Rows, Scalar, parameters, total
from ..vector.program import scatter
from .layout import Frame, Layout
from .stability import Piece, Stability


class Verlet:
    def __init__(self, problem: Problem, potential: Potential, layout: Layout, stability: Stability) -> None:
        self._problem, self._potential, self._stability = problem, potential, stability
        self.q, self.p = layout.rows(problem.dimension), layout.rows(problem.dimension)
        self.action, self.energy = layout.row(), layout.row()
        self.energy_error, self.energy_scale = layout.row(), layout.row()
        self.supplied = layout.rows(potential.supplied_rows)
        self._half_inverse_masses = parameters(0.5 / problem.masses)

    def frame(self) -> Frame:
        return Frame(self._problem.dimension)

    def load(self, state: Rows, row: int) -> Any:
        return state[row]

    def store(self, state: Rows, row: int, value: Any) -> None:
        state[row] = value

    def read(self, state: Rows, rows: range) -> list[Any]:
        return [self.load(state, row) for row in rows]

    def _add(self, state: Rows, row: int, change: Any) -> None:
        self.store(state, row, self.load(state, row) + change)

    def _subtract(self, state: Rows, row: int, change: Any) -> None:
        self.store(state, row, self.load(state, row) - change)

    def place(self, points: np.ndarray, state: np.ndarray) -> None:
        scatter(points, state[:, self.q.start : self.p.stop])

    def _kinetic(self, state: Rows) -> Any:
        momenta = zip(self.read(state, self.p), self._half_inverse_masses, strict=True)
        return total(p * p * c for p, c in momenta)

    def _derivatives(self, state: Rows) -> Derivatives:
        return self._potential.derivatives(self.read(state, self.q), state.read(self.supplied))

    def begin(self, state: Rows, _: Rows) -> None:
        self.store(state, self.energy, self._kinetic(state) + self._derivatives(state)[0])
        problem = self._problem
        zero_point = problem.epsilon / 4 * (problem.frozen_width.diagonal() / problem.masses).sum()
        state[self.energy_scale] = Parameter(zero_point)

    def kick(self, fraction: float, state: Rows, _: Rows) -> None:
        """p ← p − τ ∇V and S ← S − τ V."""
        value, gradient, hessian = self._derivatives(state)
        tau = Parameter(fraction * self._problem.step)
        for row, slope in zip([*self.p, self.action], [*gradient, value], strict=True):
            self._subtract(state, row, tau * slope)
        self._stability.kick(state, hessian, fraction)

    def drift(self, fraction: float, state: Rows, _: Rows) -> None:
        """q ← q + τ p/m and S ← S + τ p²/2m."""
        tau = fraction * self._problem.step
        self._add(state, self.action, Parameter(tau) * self._kinetic(state))
        for q, p, mass in zip(self.q, self.p, self._problem.masses, strict=True):
            self._add(state, q, Parameter(tau / mass) * self.load(state, p))

    def _sizes(self, state: Rows, error: Any) -> tuple[Scalar, Scalar]:
        """Of an error in the energy, and of the kinetic energy."""
        size, kinetic = absolute(error), self._kinetic(state)
        if self._problem.floor is not None:  # below it, the trajectory is as good as lost
            size = if_less(kinetic + Parameter(self._problem.floor), state[self.energy], size, math.inf)
        return size, kinetic

    def watch(self, state: Rows, _: Rows) -> None:
        """Keep the largest |E − E₀| and the largest kinetic energy, which is the scale that it is judged by.

        A trajectory has run away once the first exceeds the second, as it does when the step is unstable.
        The error then turns NaN, and stays so.
        """
        energy = self._kinetic(state) + self._derivatives(state)[0]
        error, kinetic = self._sizes(state, energy - self.load(state, self.energy))
        state[self.energy_scale] = scale = maximum(kinetic, state[self.energy_scale])
        state[self.energy_error] = if_less(error, scale, maximum(error, state[self.energy_error]), math.nan)

    def record(self, layout: Frame, state: Rows, frame: Rows) -> None:
        frame.write(layout.q, state.read(self.q))
        frame.write(layout.p, state.read(self.p))
        phase = state[self.action] * Parameter(1 / self._problem.epsilon)
        frame[layout.phase] = if_less(state[self.energy_error], math.inf, phase, math.nan)

    def after_record(self, layout: Frame) -> list[Piece]:
        """What is left to do once the frame has its amplitude."""
        return []
