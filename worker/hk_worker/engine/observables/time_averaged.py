"""The time-averaged spectrum of Kaledin and Miller, in its separable form:

    I(E) = ∫ |∫₀ᵀ f_z(t) e^{iEt/ε} dt|²/(2πεT) dz/(2πε)^D,   f_z(t) = ⟨ψ₀|g_z(t)⟩ e^{iS_t/ε + i arg R_t}.

The trajectories that count are those that pass through the packet at some time, and not only at the start. So
a Husimi sample is run backwards for a random time. Its density is then the mean of |f_z(t)|² over the run,
and each trajectory adds its own spectrum with area 1: the variance is bounded.
"""

from dataclasses import replace

import numpy as np

from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling

from ..accumulate import Accumulator
from ..measures.base import Measure, Task
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..samplers.husimi import Husimi
from ..states.mixture import choose
from ..system import System
from ..vector.complex import Complex
from ..vector.functions import sqrt
from ..vector.graph import Rows
from ..vector.program import Call, gather
from .autocorrelation import Autocorrelation
from .base import Builders

_RETURN_TOLERANCE = 1e-2


def trapezoid_weights(times: np.ndarray) -> np.ndarray:
    gaps = np.diff(times)
    return (np.append(gaps, 0.0) + np.append(0.0, gaps)) / 2


class PassingThrough(Husimi):
    """Starting points of trajectories that pass through the packet at a random output time."""

    def __init__(self, system: System) -> None:
        super().__init__(system.state, "husimi", sides=1)
        self._system = system

    def draw(self, rng: np.random.Generator, count: int, tick: Tick) -> Draw:
        system = self._system
        points, weights = self.state.draw(rng, count, 2), trapezoid_weights(system.problem.times)
        passing = choose(weights / weights.sum(), rng.random(count))
        reverse = np.repeat([1.0, -1.0], self.state.dimension)[:, None]  # the integrators are reversible
        propagator, starts = system.propagator("nothing", 1), np.empty_like(points)
        for first in range(0, count, system.chunk):
            chosen = np.arange(first, min(count, first + system.chunk))
            for times in propagator.outputs(reverse * points[:, chosen], tick):
                frames = gather(propagator.frames[: times.stop - times.start], len(chosen))
                now = np.flatnonzero((passing[chosen] >= times.start) & (passing[chosen] < times.stop))
                starts[:, chosen[now]] = (
                    reverse * frames[passing[chosen[now]] - times.start, : len(points), now].T
                )
        ones = np.ones(count)
        origin = np.stack([passing, self.state.log_overlap(points).real])
        return Draw(starts[None], np.zeros(count, dtype=complex), ones, ones, origin=origin)


class _Signal(Autocorrelation):
    def build(self) -> None:
        def signal(frame: Rows, values: Rows) -> None:
            size = sqrt(Complex.load(frame, self.frame.amplitude).abs2())
            self.put(values, 0, self.signal(frame, Complex(0.0)) * (1.0 / size))

        self.served |= set(self.channels)
        self.calls.append(Call(signal, self.propagator.frames, self.value_rows))


class TimeAveraged(Measure):
    integrand = "spectrum"

    def __init__(self, system: System, observables: list) -> None:
        self._signal = _Signal(system, [replace(observables[0], kind="norm")])
        super().__init__(system, observables)
        self.propagator, self.times = self._signal.propagator, 1
        self._energies = observables[0].axes["energy"]

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        assert draw.origin is not None
        count, times, epsilon = len(draw.weight), self.problem.times, self.problem.epsilon
        weights, (passing, log_size) = trapezoid_weights(times), draw.origin
        transform = np.zeros((len(self._energies), count), dtype=complex)
        area, on_return = np.zeros(count), np.zeros(count)
        for now, values in self._signal.evaluate(draw, tick):
            f = values[:, 0, 0, :count] + 1j * values[:, 0, 1, :count]
            transform += (np.exp(1j / epsilon * np.outer(self._energies, times[now])) * weights[now]) @ f
            area += weights[now] @ np.abs(f) ** 2
            on_return += (np.abs(f) * (np.arange(now.start, now.stop)[:, None] == passing)).sum(axis=0)
        # In strong chaos, rounding keeps a trajectory from coming back. With no known density, it is lost.
        returned = np.abs(np.log(on_return) - log_size) < _RETURN_TOLERANCE
        spectra = np.zeros((1, self.size + 1, 2, count))
        spectra[0, [0, -1], 0] = np.where(returned, 1.0, np.nan)
        spectra[0, 1:-1, 0] = np.abs(transform) ** 2 / (2 * np.pi * epsilon * area)
        sums.add(slice(0, 1), spectra, lead=0)
        self.add_health(draw, sums)


def _on_singles(sampling: Sampling, system: System, observable: Observable) -> Task:
    return Task(PassingThrough(system), TimeAveraged(system, [observable]))


BUILDERS = Builders(on_singles=_on_singles)
