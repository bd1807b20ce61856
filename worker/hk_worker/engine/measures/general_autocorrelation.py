"""The autocorrelation with a temperature or an operator, as one integral over single trajectories:

    Tr[σ_t A e^{−iHt/ε} A] = ∫ R_t e^{iS_t/ε} ⟨g_z|A σ_t A|g_z(t)⟩ dz/(2πε)^D,   σ_t = ρ e^{i(H₀ − E₀)t/ε}.

The element is the pure state's, ⟨g_z|ψ₀⟩⟨ψ₀|g_z(t)⟩, times a Gaussian for the heat and a polynomial for A.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hk_client.statistics.description import Description

from ..operators.heat import Heat
from ..operators.on_gaussians import Operator
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..vector.complex import Complex
from ..vector.functions import exp, sqrt
from ..vector.graph import Rows, Scalar
from ..vector.program import Call, Program, blocks_for, buffer, gather, scatter
from .base import Pointwise

_WEIGHT, _LOG_DENSITY = 2, 3  # rows of a sample's factors, after log(f₀/ρ)


class GeneralAutocorrelation(Pointwise):
    """Of one observable, in channel 1."""

    lead = 1

    def build(self) -> None:
        (observable,), frames, system = self.observables, self.propagator.frames, self.system
        self.served.add(observable.name)
        self._operator = None if observable.operator is None else Operator(system, observable.operator)
        self._heat = None if system.state.pure else Heat(system, self._operator, frames, self.frame)
        self._factors = buffer(len(self.factors), 4)
        self.factors = self._factors[:, :_LOG_DENSITY]
        heat_rows = self._heat.log_rows if self._heat else buffer(2)
        self._integrand = Program([Call(self._write, frames, self._factors, heat_rows, self.value_rows)])

    def _write(self, frame: Rows, factors: Rows, heat: Rows, values: Rows) -> None:
        q, p = frame.read(self.frame.q), frame.read(self.frame.p)
        (log, factor), amplitude = self.system.state.overlap(q, p), Complex.load(frame, self.frame.amplitude)
        log = log.conjugate() + Complex.load(factors, 0) + Complex.load(heat, 0)
        scale = factor.conjugate() * amplitude
        self.put(values, 0, Complex(factors[_WEIGHT]))
        self.put(values, 1, (log + Complex(0.0, frame[self.frame.phase])).exp() * scale)
        self.put(values, self.size, Complex(sqrt(amplitude.abs2())))
        self._write_watched([*q, *p], log.re + 0.5 * factors[_LOG_DENSITY], scale, values)

    def _write_watched(self, point: list[Scalar], log: Scalar, scale: Complex, values: Rows) -> None:
        """Here the integrand's own tail is watched."""

    def evaluate(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        (z,), count, heat, operator = draw.points, len(draw.weight), self._heat, self._operator
        scatter(
            self.system.state.envelope(2, 1).log_density(draw.points)[None], self._factors[:, _LOG_DENSITY:]
        )
        if heat:
            heat.start(z)
        at_start = operator.on_pure_state(z).conj() if operator and not heat else 1.0
        for times, values in super().evaluate(draw, tick):
            if heat:
                heat.advance(times)
            self._integrand.run(blocks_for(count), len(values))
            if operator:
                factor = heat.operator_factor(times) if heat else at_start * self._at_end(len(values), count)
                for channel in {1, self.lead}:
                    real, imag = values[:, channel, :, :count].swapaxes(0, 1)
                    product = (real + 1j * imag) * factor
                    real[:], imag[:] = product.real, product.imag
            yield times, values

    def _at_end(self, times: int, count: int) -> np.ndarray:
        """⟨ψ₀|A|g_z(t)⟩/⟨ψ₀|g_z(t)⟩ as [time, sample]"""
        assert self._operator is not None
        points = gather(self.propagator.frames[:times, :, self.frame.q.start : self.frame.p.stop], count)
        return self._operator.on_pure_state(np.hstack(list(points))).reshape(times, count)


class GeneralFromHusimi(GeneralAutocorrelation):
    """E|h|² comes from the few trajectories that end in the packet, which the samples may all miss.

    Run backwards, they are those that start there. So |h|² ρ(z)/ρ(z_t) has the same mean, exactly if the job
    is symmetric in time, and every sample sees it. It is watched, and bounds the error from below. For a pure
    state with no operator it is |R|².
    """

    spare_channels = 1

    def build(self) -> None:
        self.lead = self.size + 1
        super().build()

    def _write_watched(self, point: list[Scalar], log: Scalar, scale: Complex, values: Rows) -> None:
        state = self.system.state
        log_density = state.terms(2, state.spread).traced_log_density(point)
        self.put(values, self.lead, scale * exp(log - 0.5 * log_density))

    def describe(self, description: Description) -> Description:
        return replace(super().describe(description), tail_of="prefactor")
