"""The time-averaged spectrum of Kaledin and Miller, in its separable form:

    I(E) = ∫ |∫₀ᵀ f_z(t) e^{iEt/ε} dt|²/(2πεT) dz/(2πε)^D,   f_z(t) = ⟨ψ₀|g_z(t)⟩ e^{iS_t/ε + i arg R_t}.

The trajectories that count are those that pass through the packet at some time, and not only at the start. So
a Husimi sample is run backwards for a random time. Its density is then the mean of |f_z(t)|² over the run,
and each trajectory adds its own spectrum with area 1: the variance is bounded.

A trajectory that escapes, or is too chaotic to retrace its way, is left out: it adds no spectrum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from hk_client.model.energies import classical_energies, folded_share
from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling

from ..accumulate import Accumulator
from ..fourier import ChirpTransform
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
_TIMES_A_TRANSFORM = 2048
_ALIASING = "aliasing folds other lines onto the spectrum's grid, even with every step. Lower time.step"


def trapezoid_weights(times: np.ndarray) -> np.ndarray:
    gaps = np.diff(times)
    return (np.append(gaps, 0.0) + np.append(0.0, gaps)) / 2


class PassingThrough(Husimi):
    """Starting points of trajectories that pass through the packet at a random output time."""

    def __init__(self, system: System, output_every: int | None = None) -> None:
        super().__init__(system.state, "husimi", sides=1)
        self._description = replace(self._description, output_every=output_every)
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
                found = frames[passing[chosen[now]] - times.start, :, now].T
                alive = np.isfinite(found[propagator.frame.phase])
                starts[:, chosen[now]] = np.where(alive, reverse * found[: len(points)], np.nan)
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
    _return_tolerance = _RETURN_TOLERANCE

    def __init__(self, system: System, observables: Sequence[Observable]) -> None:
        self._signal = _Signal(system, [replace(observables[0], kind="norm")])
        super().__init__(system, observables)
        self.propagator, self.times = self._signal.propagator, 1
        problem = system.problem
        self._frequencies = observables[0].axes["energy"] / problem.epsilon
        self._length = min(len(problem.times), _TIMES_A_TRANSFORM)
        self._transform = ChirpTransform(self._frequencies, problem.times[1], self._length)

    def on(self, system: System, tick: Tick) -> Self:
        """At another step no trajectory retraces its way, which says nothing of chaos."""
        other = super().on(system, tick)
        other._return_tolerance = np.inf
        return other

    def _signals(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        """f[sample, time] in long runs of evenly spaced times. The last time may come early, and is alone."""
        count, last = len(draw.weight), len(self.problem.times) - 1
        held, first = np.empty((count, self._length), dtype=complex), 0
        for now, values in self._signal.evaluate(draw, tick):
            f = (values[:, 0, 0, :count] + 1j * values[:, 0, 1, :count]).T
            at = now.start
            while at < now.stop:
                end = last + 1 if first == last else min(first + self._length, last)
                stop = min(now.stop, end)
                held[:, at - first : stop - first] = f[:, at - now.start : stop - now.start]
                at = stop
                if at == end:
                    yield slice(first, end), held[:, : end - first]
                    first = end

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        assert draw.origin is not None
        count, times, epsilon = len(draw.weight), self.problem.times, self.problem.epsilon
        weights, (passing, log_size) = trapezoid_weights(times), draw.origin
        transform = np.zeros((count, len(self._frequencies)), dtype=complex)
        area, on_return = np.zeros(count), np.zeros(count)
        for now, f in self._signals(draw, tick):
            weighted, size = f * weights[now], np.abs(f)
            part = weighted if f.shape[1] == 1 else self._transform(weighted)
            transform += part * np.exp(1j * self._frequencies * times[now.start])
            area += size**2 @ weights[now]
            passes = np.flatnonzero((passing >= now.start) & (passing < now.stop))
            on_return[passes] = size[passes, passing[passes].astype(int) - now.start]
        # In strong chaos, rounding keeps a trajectory from coming back, and its density is then unknown.
        escaped = ~np.isfinite(area)
        kept = ~escaped & (np.abs(np.log(on_return) - log_size) <= self._return_tolerance)
        spectra = np.zeros((1, self.size + 1, 2, count))
        spectra[0, [0, -1], 0] = 1.0
        spectra[0, 1:-1, 0] = np.where(kept, np.abs(transform.T) ** 2 / (2 * np.pi * epsilon * area), 0.0)
        sums.add(slice(0, 1), spectra, lead=0)
        sums.leave_out(~kept, draw.probability)
        sums.count("chaotic", (~kept & ~escaped).sum())
        self.add_health(draw, sums)


def _unfolded(system: System, energies: np.ndarray) -> tuple[int, bool]:
    """Steps between outputs at which no other lines fold onto the grid, and whether some still do."""
    problem = system.problem
    classical = classical_energies(problem, system.potential.values)
    every = min(problem.output_every, problem.steps)
    while classical is not None and folded_share(
        classical, energies[0], energies[-1], 2 * np.pi * problem.epsilon / (every * problem.step)
    ):
        if every == 1:
            return 1, True
        every //= 2
    return every, False


def _on_singles(sampling: Sampling, system: System, observable: Observable) -> Task:
    """The spectrum has no time axis, so it is free to use more times than the job puts out."""
    problem = system.problem
    every, folded = _unfolded(system, observable.axes["energy"])
    unreliable = _ALIASING if folded else None
    if every == min(problem.output_every, problem.steps):
        return Task(PassingThrough(system), TimeAveraged(system, [observable]), unreliable)
    finer = System(replace(problem, output_every=every))
    task = Task(PassingThrough(finer, every), TimeAveraged(finer, [observable]), unreliable)
    system.other_bytes += finer.buffer_bytes
    return task


BUILDERS = Builders(on_singles=_on_singles)
