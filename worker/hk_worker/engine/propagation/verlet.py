"""The parts of a Störmer–Verlet stage, as formulas on one trajectory."""

import math

from hk_client.model.problem import Problem

from ..potentials import Potential
from ..vector.functions import absolute, if_less, maximum
from ..vector.graph import Parameter, Rows, Scalar, parameters, total
from .layout import Frame, Layout
from .stability import Stability


class Verlet:
    def __init__(self, problem: Problem, potential: Potential, layout: Layout, stability: Stability) -> None:
        self._problem, self._potential, self._stability = problem, potential, stability
        self.q, self.p = layout.rows(problem.dimension), layout.rows(problem.dimension)
        self.action, self.energy = layout.row(), layout.row()
        self.energy_error, self.energy_scale = layout.row(), layout.row()
        self.supplied = layout.rows(potential.supplied_rows)
        self._half_inverse_masses = parameters(0.5 / problem.masses)

    def _kinetic(self, state: Rows) -> Scalar:
        return total(p * p * c for p, c in zip(state.read(self.p), self._half_inverse_masses, strict=True))

    def _derivatives(self, state: Rows) -> tuple[Scalar, list[Scalar], dict[tuple[int, int], Scalar]]:
        return self._potential.derivatives(state.read(self.q), state.read(self.supplied))

    def begin(self, state: Rows, _: Rows) -> None:
        state[self.energy] = self._kinetic(state) + self._derivatives(state)[0]
        problem = self._problem
        zero_point = problem.epsilon / 4 * (problem.frozen_width.diagonal() / problem.masses).sum()
        state[self.energy_scale] = Parameter(zero_point)

    def kick(self, fraction: float, state: Rows, _: Rows) -> None:
        """p ← p − τ ∇V and S ← S − τ V."""
        value, gradient, hessian = self._derivatives(state)
        tau = Parameter(fraction * self._problem.step)
        state.write(self.p, [p - tau * g for p, g in zip(state.read(self.p), gradient, strict=True)])
        state[self.action] = state[self.action] - tau * value
        self._stability.kick(state, hessian, fraction)

    def drift(self, fraction: float, state: Rows, _: Rows) -> None:
        """q ← q + τ p/m and S ← S + τ p²/2m."""
        tau = fraction * self._problem.step
        state[self.action] = state[self.action] + Parameter(tau) * self._kinetic(state)
        for q, p, mass in zip(self.q, self.p, self._problem.masses, strict=True):
            state[q] = state[q] + Parameter(tau / mass) * state[p]

    def watch(self, state: Rows, _: Rows) -> None:
        """Keep the largest |E − E₀| and the largest kinetic energy, which is the scale that it is judged by.

        A trajectory has run away once the first exceeds the second, as it does when the step is unstable.
        The error then turns NaN, and stays so.
        """
        kinetic = self._kinetic(state)
        error = absolute(kinetic + self._derivatives(state)[0] - state[self.energy])
        state[self.energy_scale] = scale = maximum(kinetic, state[self.energy_scale])
        state[self.energy_error] = if_less(error, scale, maximum(error, state[self.energy_error]), math.nan)

    def record(self, layout: Frame, state: Rows, frame: Rows) -> None:
        frame.write(layout.q, state.read(self.q))
        frame.write(layout.p, state.read(self.p))
        phase = state[self.action] * Parameter(1 / self._problem.epsilon)
        frame[layout.phase] = if_less(state[self.energy_error], math.inf, phase, math.nan)
