"""An autocorrelation with a harmonic control variate: h − β (h₀ − C₀).

h₀ is the same sample's integrand in a harmonic reference. There Herman–Kluk is exact, so the mean of h₀ is
the thawed Gaussian's C₀, with the same steps. What is left to sample is the anharmonicity.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from hk_client.model.formula.quadratic import Quadratic
from hk_client.model.problem import Observable
from hk_client.statistics.description import Description

from ..accumulate import Accumulator
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..system import System
from ..thawed.averages import operator_of
from ..thawed.harmonic import harmonic_packets
from ..thawed.overlaps import Trace
from ..vector.complex import Complex
from ..vector.graph import Rows, Scalar
from .general_autocorrelation import GeneralFromHusimi

_LEAST_RESIDUAL = 1e-14  # as a share of the variance, so that rounding is not taken for a heavy tail


class _Watched(GeneralFromHusimi):
    """For a pure state with no operator the watched square is |R|², which needs no second quadratic form."""

    def _write_watched(self, point: list[Scalar], log: Scalar, scale: Complex, values: Rows) -> None:
        if self.system.state.pure and self.observables[0].operator is None:
            self.put(values, self.lead, scale)
        else:
            super()._write_watched(point, log, scale, values)


class Controlled(_Watched):
    """`harmonic` is the reference about the initial centre, and `beta` has an entry for each output time."""

    def __init__(self, system: System, observable: Observable, harmonic: Quadratic, beta: np.ndarray) -> None:
        super().__init__(system, [observable])
        self._harmonic, self.beta = harmonic, beta
        problem = replace(system.problem, potential=harmonic.formula(system.problem.state.q[0]), floor=None)
        self._reference = _Watched(System(problem), [observable])
        system.other_bytes += self._reference.system.buffer_bytes
        self._mean = np.zeros(0, complex)

    def rebuilt(self, system: System, tick: Tick) -> Self:
        return type(self)(system, self.observables[0], self._harmonic, self.beta)

    def describe(self, description: Description) -> Description:
        return replace(super().describe(description), control_variate="harmonic")

    @property
    def _until(self) -> int:
        """The reference runs only for the output times that use it."""
        return int(np.flatnonzero(self.beta).max(initial=-1)) + 1

    def _reference_mean(self, tick: Tick) -> np.ndarray:
        if not len(self._mean):
            problem = replace(self.problem, steps=int(self.problem.output_steps[self._until - 1]))
            operator, parts = operator_of(self.observables[0], problem), []
            for packets in harmonic_packets(problem, self._harmonic, with_phase=True, stepped=True):
                parts.append(Trace(packets).of(operator)[0])
                tick()
            self._mean = np.concatenate([*parts, np.zeros(self.times - self._until)])
        return self._mean

    def both(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray, np.ndarray | None]]:
        """The values of the job and of the reference, for each run of output times."""
        reference, until = self._reference.evaluate(draw, tick), self._until
        for times, values in super().evaluate(draw, tick):
            if times.start >= until:
                yield times, values, None
                continue
            same_times, others = next(reference)
            assert same_times == times
            yield times, values, others

    def parts(self, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The integrand, and the square that is watched in its place, as [time, sample]."""
        watched = (values[:, self.lead, :, :count] ** 2).sum(axis=1)
        return values[:, 1, 0, :count] + 1j * values[:, 1, 1, :count], watched

    def evaluate(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        """The variance comes from trajectories that end in the packet, which the samples may all miss.

        Run backwards they start there, and differ as much from the reference. So the watched square, which
        stands for their |h|², is multiplied by each sample's relative residual.
        """
        count, mean = len(draw.weight), self._reference_mean(tick)
        for times, values, others in self.both(draw, tick):
            if others is not None:
                beta = self.beta[times, None]
                (h, watched), (h0, watched0) = self.parts(values, count), self.parts(others, count)
                left = h - beta * h0
                sizes = np.abs(h) ** 2 + np.abs(h0) ** 2
                residual = np.abs(left) ** 2 / np.maximum(sizes, 1e-300) + _LEAST_RESIDUAL
                watched = np.where(beta == 0, watched, (watched + watched0) * residual)
                left += beta * mean[times, None]
                values[:, 1, 0, :count], values[:, 1, 1, :count] = left.real, left.imag
                values[:, self.lead, 0, :count], values[:, self.lead, 1, :count] = np.sqrt(watched), 0.0
            yield times, values

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        super().add(draw, sums, tick)
        sums.maxima["controlled"] = (self.beta != 0).astype(float)
