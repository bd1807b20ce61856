"""ψ(x, t) = ∫ ⟨g_z|ψ₀⟩ R_t e^{iS_t/ε} g_z(t)(x) dz/(2πε)^D on a grid, for D ≤ 2."""

from collections.abc import Iterator, Sequence

import numpy as np

from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling
from hk_client.statistics import moments as m

from ..accumulate import LARGEST_SQUARE, Accumulator
from ..exact import interpolation
from ..exact.measurement import Snapshot
from ..measures.base import Measure, Task
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..samplers.husimi import INFINITE_VARIANCE
from ..system import System
from ..thawed import overlaps
from ..vector.program import gather
from .base import Builders, single_sampler


class Wavefunction(Measure):
    """A grid has too many points to hold a value for each sample, so the sums are matrix products."""

    def __init__(self, system: System, observables: Sequence[Observable]) -> None:
        super().__init__(system, observables)
        self.by_sample = system.problem.dimension == 1  # a line's few points can be given on request

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        count, frame, problem = len(draw.weight), self.frame, self.problem
        log_norm = np.linalg.slogdet(problem.frozen_width / (np.pi * problem.epsilon))[1] / 4
        for times in self.outputs(draw, tick):
            for t, rows in zip(
                range(times.start, times.stop), gather(self.propagator.frames, count), strict=False
            ):
                amplitude = rows[frame.amplitude] + 1j * rows[frame.amplitude + 1]
                factor = amplitude * np.exp(draw.log_factor + 1j * rows[frame.phase])
                lost = ~(np.abs(factor) ** 2 < LARGEST_SQUARE)
                factor[lost] = rows[:, lost] = 0.0
                sums.totals["lost"][t] += lost.sum(), draw.probability[lost].sum()
                sums.totals["prefactor"][t] += np.abs(amplitude[~lost]).sum()
                sums.watch(t, factor)
                first = 1
                for left, right in self._gaussians(rows[list(frame.q)], rows[list(frame.p)]):
                    points, scaled = len(left) * len(right), left * (factor * np.exp(log_norm))
                    if sums.keeps_samples and self.by_sample:
                        values = np.zeros((1, self.size, 2, count))
                        values[0, 1:] = np.stack([(wave := scaled * right).real, wave.imag], axis=1)
                        sums.add(slice(t, t + 1), values, lead=0)
                    else:
                        _add(scaled, right, sums, sums.moments[t, first : first + points])
                    first += points
                    tick()
        self.add_health(draw, sums)

    def _gaussians(self, q: np.ndarray, p: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Factors [point, sample] whose products are g(x) without its constant, in the order of the grid."""
        width, epsilon = self.problem.frozen_width, self.problem.epsilon
        offsets = [grid[:, None] - x for grid, x in zip(self.observables[0].axes.values(), q, strict=True)]
        logs = [(1j * p[j] - width[j, j] / 2 * x) * x / epsilon for j, x in enumerate(offsets)]
        ones = np.ones((1, q.shape[1]))
        if len(logs) == 1:
            yield ones, np.exp(logs[0])
        elif width[0, 1] == 0:
            yield np.exp(logs[0]), np.exp(logs[1])
        else:
            waves = np.exp(1j * logs[1].imag)
            for x, log in zip(offsets[0], logs[0], strict=True):
                size = np.exp(log.real + logs[1].real - width[0, 1] / epsilon * x * offsets[1])
                yield np.exp(1j * log.imag)[None], size * waves


def _add(left: np.ndarray, right: np.ndarray, sums: Accumulator, moments: np.ndarray) -> None:
    for real, imag, weight in (
        (m.REAL, m.IMAG, 1.0),
        (m.REAL_TIMES_WEIGHT, m.IMAG_TIMES_WEIGHT, sums.weight),
        (m.THIRD_REAL, m.THIRD_IMAG, sums.first_third),
    ):
        total = ((left * weight) @ right.T).ravel()
        moments[:, real] += total.real
        moments[:, imag] += total.imag
    # Only the complex error is reported, so Σx² + Σy² need not be split.
    squares = np.abs(left) ** 2 @ (np.abs(right) ** 2).T
    moments[:, [m.REAL_SQUARED, m.SAMPLE_SQUARES]] += squares.reshape(-1, 1)


def _on_singles(sampling: Sampling, system: System, observable: Observable) -> Task:
    sampler = single_sampler(sampling, system, "sqrt_husimi")
    unreliable = INFINITE_VARIANCE if sampler.description.density == "husimi" else None
    return Task(sampler, Wavefunction(system, [observable]), unreliable)


def _on_grid(snapshot: Snapshot, observable: Observable) -> np.ndarray:
    return interpolation.wavefunction(snapshot.wave, snapshot.grid, list(observable.axes.values()))


BUILDERS = Builders(on_singles=_on_singles, on_grid=_on_grid, on_packets=overlaps.wavefunction)
