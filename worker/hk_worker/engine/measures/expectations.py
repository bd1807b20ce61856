"""The integrand f₀ Φ_t O_t[A]/ρ of expectation values, on pairs of trajectories."""

from functools import cached_property, partial

import numpy as np

from ..matrix_elements.closed_forms import GaussianMoments, PairElements
from ..matrix_elements.quadrature import Remainder, gaussian_average
from ..propagation.propagator import Tick
from ..vector.complex import Complex
from ..vector.functions import sqrt
from ..vector.graph import Rows
from ..vector.program import Call, buffer, gather
from .base import Pointwise

# Rows kept for observables with no traced form: the norm's integrand as amplitude · e^log, and then q̄.
AMPLITUDE, LOG, MEAN = 0, 2, 4


class Expectations(Pointwise):
    integrand = "pair"
    sides = 2

    def build(self) -> None:
        frames = self.propagator.frames
        self.calls.append(Call(self._write, frames[:, 0::2], frames[:, 1::2], self.factors, self.value_rows))
        self.served |= {o.name for o in self.observables if self.system.has_closed_form(o)}
        self._remainders: dict[Remainder, list[int]] = {}

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the position, about q̄, between two frozen Gaussians."""
        return self.problem.epsilon / 2 * np.linalg.inv(self.problem.frozen_width)

    @cached_property
    def kept(self) -> np.ndarray:
        """Rows for observables with no closed form. Asking for them adds the call that fills them."""
        frames = self.propagator.frames
        kept = buffer(len(frames), len(self.factors), MEAN + 2 * self.problem.dimension)
        self.calls.append(Call(self._keep, frames[:, 0::2], frames[:, 1::2], self.factors, kept))
        return kept

    def add_quadrature(self, remainder: Remainder, channel: int) -> None:
        """Observables that share a term share its quadrature."""
        if not self._remainders:
            self.finishers.append(partial(self._quadrature, self.kept))
        self._remainders.setdefault(remainder, []).append(channel)

    def _pair(self, y: Rows, z: Rows, factors: Rows) -> tuple[PairElements, Complex, Complex]:
        frame = self.frame
        point = [*frame.q, *frame.p]
        elements = PairElements(self.problem, y.read(point), z.read(point))
        log = elements.log_overlap + Complex.load(factors, 0) + Complex(0.0, z[frame.phase] - y[frame.phase])
        return elements, log, Complex.load(y, frame.amplitude).conjugate() * Complex.load(z, frame.amplitude)

    def closed_forms(self, moments: GaussianMoments, log: Complex, amplitude: Complex) -> dict[int, Complex]:
        """amplitude · e^log · E[a] for each channel with a symbol a."""
        system, found = self.system, {0: log.exp() * amplitude}
        # Energy reuses what kinetic and potential have computed.
        nodes = dict.fromkeys(node for observable in self.observables for node in system.symbols(observable))
        parts = {node: moments.expectation(system.expansion(node).terms, log, amplitude) for node in nodes}
        for observable in self.observables:
            if observable.at_time_t.kind == "symbol":
                terms = (parts[node] for node in system.symbols(observable))
                found[self.channels[observable.name]] = sum(terms, Complex(0.0))
        return found

    def pair_values(self, y: Rows, z: Rows, factors: Rows) -> dict[int, Complex]:
        elements, log, amplitude = self._pair(y, z, factors)
        return self.closed_forms(elements, log, amplitude) | {self.size: Complex(sqrt(amplitude.abs2()))}

    def _write(self, y: Rows, z: Rows, factors: Rows, values: Rows) -> None:
        for channel, value in self.pair_values(y, z, factors).items():
            self.put(values, channel, value)

    def _keep(self, y: Rows, z: Rows, factors: Rows, kept: Rows) -> None:
        elements, log, amplitude = self._pair(y, z, factors)
        for i, value in enumerate([amplitude, log, *elements.mean[: self.problem.dimension]]):
            value.store(kept, 2 * i)

    def _quadrature(self, kept: np.ndarray, times: int, count: int, tick: Tick) -> None:
        amplitude, log, mean = kept_values(kept, times, count)
        log += np.log(amplitude)
        for remainder, channels in self._remainders.items():
            for t in range(times):
                value = gaussian_average(remainder, mean[t], self.covariance, log[t], tick)
                for channel in channels:
                    self.values[t, channel, :, :count] += [value.real, value.imag]


def kept_values(kept: np.ndarray, times: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The amplitude and the log as [time, sample], and q̄ as [time, coordinate, sample]."""
    rows = gather(kept[:times], count)
    values = rows[:, 0::2] + 1j * rows[:, 1::2]
    return values[:, 0], values[:, 1], values[:, 2:]
