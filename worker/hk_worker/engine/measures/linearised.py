"""A control variate: the same integrand under the flow linearised about the central trajectory.

With z(t) ≈ z_c(t) + M(t)(z − z₀), Herman–Kluk is exact and a Gaussian state stays Gaussian, so the
integral G of that integrand g is a closed form. A linear flow keeps the integrand's phase, which is a
symplectic area. The measure gives h − β(g − G), which has the mean of h for any β(t) fixed beforehand.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from hk_client.model.problem import Observable
from hk_client.statistics.description import Description

from ..matrix_elements.closed_forms import GaussianMoments, PairElements
from ..propagation.elimination import lower, triangle
from ..propagation.propagator import Tick
from ..propagation.tangent import Tangent
from ..samplers.base import Draw
from ..system import System
from ..vector.complex import Complex
from ..vector.graph import LANES, Rows, Scalar
from ..vector.program import Call, Function, Program, blocks_for, buffer, scatter
from .expectations import Expectations

_LARGEST_STRETCH = 1e4  # beyond it M is no longer symplectic to the digits that G needs


class CentralFlow(NamedTuple):
    centres: np.ndarray  # [time, q and p]
    matrices: np.ndarray  # [time, q and p, q and p]
    prefactor_squares: np.ndarray  # |R|², and 0 where the linearisation is of no use


def central_flow(system: System, tick: Tick) -> CentralFlow:
    problem, size, start = system.problem, system.problem.dimension, system.state.centres
    propagator = system.propagator("tangent", 1, most_times=1)
    assert isinstance(propagator.stability, Tangent)
    centres = np.empty((len(problem.output_steps), 2 * size))
    matrices = np.zeros((len(centres), 2 * size, 2 * size))
    blocks = [np.ix_(rows, rows) for rows in propagator.stability.group_rows]
    propagator.start(start)
    for centre, matrix, step in zip(centres, matrices, problem.output_steps, strict=True):
        propagator.advance(int(step), tick)
        centre[:] = propagator.points()[:, 0]
        for block, columns in zip(blocks, propagator.stability.matrices(propagator.state, 1), strict=True):
            matrix[block] = columns[:, :, 0].T

    # Between steps the momenta lack their last half kick.
    gradient, hessian = derivatives_at(system, centres[:, :size].T)
    half = problem.fractions[-1] * problem.step / 2
    centres[:, size:] -= half * gradient
    matrices[1:, size:] -= half * hessian[1:] @ matrices[1:, :size]  # at the start M = I as it is

    scale = np.sqrt(system.state.covariance.diagonal())
    stretch = np.abs(matrices * scale / scale[:, None]).max(axis=(1, 2))
    usable = (stretch < _LARGEST_STRETCH) & np.isfinite(centres).all(axis=1)
    centres[~usable], matrices[~usable] = start.T, np.eye(2 * size)
    width, q, p = problem.frozen_width, slice(size), slice(size, None)
    big_q, big_p = (matrices[:, rows, q] - 1j * matrices[:, rows, p] @ width for rows in (q, p))
    return CentralFlow(
        centres, matrices, usable * np.abs(np.linalg.det((big_q + 1j * np.linalg.inv(width) @ big_p) / 2))
    )


def derivatives_at(system: System, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    potential, size = system.potential, len(q)

    def formula(x: list[Scalar]) -> list[Scalar]:
        _, gradient, hessian = potential.derivatives(x[:size], x[size:])
        return [*gradient, *(hessian[entry] for entry in potential.pattern)]

    rows = Function(formula, size + potential.supplied_rows, size + len(potential.pattern))(
        np.vstack([q, potential.supply(q)])
    )
    hessian = np.zeros((q.shape[1], size, size))
    for (i, j), row in zip(potential.pattern, rows[size:], strict=True):
        hessian[:, i, j] = hessian[:, j, i] = row
    return rows[:size].T, hessian


class Linearised(Expectations):
    """`control[time, sample]` gets the norm's Re g, from which the pilot finds β."""

    def __init__(
        self, system: System, observables: Sequence[Observable], flow: CentralFlow, beta: np.ndarray
    ) -> None:
        super().__init__(system, observables)
        size, times = 2 * self.problem.dimension, len(self.values)
        self._beta = beta
        self._maps = np.concatenate([flow.matrices, flow.centres[:, :, None]], axis=2)
        integrals = self._integrals(flow)
        beta = np.where(np.isfinite(integrals).all(axis=1) & (flow.prefactor_squares > 0), beta, 0.0)
        self._constants = np.column_stack(
            [flow.prefactor_squares, beta, beta[:, None] * np.nan_to_num(integrals)]
        )
        self._now = buffer(times, 1, self._constants.shape[1])
        # Both points of the pair under the linear flow, and one more row for g.
        images = buffer(times, 2 * size + 1, len(self.factors) + 1)
        self._images = images[:, :-1].reshape(times, 2, size, -1)
        self.control = images[:, -1].reshape(times, -1)
        self._start = buffer(len(self.factors), 2)
        now = np.broadcast_to(self._now, (times, len(self.factors), *self._now.shape[2:]))
        self._control = Program(
            [Call(self._subtract, images.swapaxes(1, 2), now, self._start, self.value_rows)]
        )

    def rebuilt(self, system: System, tick: Tick) -> Self:
        return type(self)(system, self.observables, central_flow(system, tick), self._beta)

    def describe(self, description: Description) -> Description:
        return replace(super().describe(description), control_variate="linearised_flow")

    def _integrals(self, flow: CentralFlow) -> np.ndarray:
        """G as [time, channel]: the symbols averaged over the Wigner function, a Gaussian moved by M."""
        size = flow.centres.shape[1]
        place = {entry: size + n for n, entry in enumerate(triangle(size))}

        def formula(x: list[Scalar]) -> list[Scalar]:
            moments = GaussianMoments(
                [Complex(mean) for mean in x[:size]], lambda i, j: x[place[lower(i, j)]]
            )
            found = self.closed_forms(moments, Complex(0.0), Complex(1.0))
            return [found[channel].re for channel in range(self.size)]

        covariances = flow.matrices @ self.system.state.wigner_covariance @ flow.matrices.swapaxes(1, 2)
        inputs = np.hstack([flow.centres, covariances[:, *np.tril_indices(size)]])
        return Function(formula, inputs.shape[1], self.size)(inputs.T).T

    def _subtract(self, images: Rows, now: Rows, start: Rows, values: Rows) -> None:
        size = 2 * self.problem.dimension
        elements = PairElements(self.problem, images.read(range(size)), images.read(range(size, 2 * size)))
        log = Complex.load(start, 0) + elements.log_overlap.re
        images[2 * size] = (log.exp() * now[0]).re
        for channel, g in self.closed_forms(elements, log, Complex(now[0] * now[1])).items():
            self.put(values, channel, Complex.load(values, 2 * channel) - g + now[2 + channel])

    def evaluate(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        count, (y, z), size = len(draw.weight), draw.points, self.problem.dimension
        area = ((y[size:] + z[size:]) * (y[:size] - z[:size])).sum(axis=0) / (2 * self.problem.epsilon)
        scatter(np.stack([draw.log_factor.real, draw.log_factor.imag + area]), self._start)
        offsets = np.concatenate([draw.points - self.system.state.centres, np.ones((2, 1, count))], axis=1)
        for times, values in super().evaluate(draw, tick):
            if self._constants[times, 1].any():
                np.matmul(self._maps[times, None], offsets, out=self._images[: len(values), :, :, :count])
                self._now[: len(values), 0] = np.repeat(self._constants[times, :, None], LANES, axis=2)
                self._control.run(blocks_for(count), len(values))
            yield times, values
