"""Runs a few of a batch's samples again, at the job's step and at a finer one.

With the step divided by r, an integrator of order n leaves the share r⁻ⁿ of its error. So a sample's error is
d = (coarse − fine)/(1 − r⁻ⁿ). The sums of d are those of hk_client.statistics.step.
"""

from functools import cached_property

import numpy as np

from hk_client.model.kinds import INTEGRATORS
from hk_client.statistics.step import MOST_DIVISOR

from ..accumulate import Accumulator
from ..measures.base import Measure
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..system import System
from ..vector.graph import LANES
from .budget import Batch
from .recorder import Recorder
from .scout import needed_divisor, phase_error

_EXTRA_WORK = 0.08  # of the batch's own
_LEAST_SAMPLES = 16
# The first batches are run again in full where that takes no time to speak of.
_FIRST_BATCHES, _FREE_SECONDS = 4, 2e-3
# From this phase error on, a sample's difference is as noisy as its value, and a few samples decide nothing.
# More of the first batches are then run again, for up to half a second in all.
_LARGE_PHASE, _DOUBTFUL_BATCHES, _DOUBTFUL_SECONDS = 0.2, 6, 0.1
_RECORD_BYTES, _MOST_RECORD_BYTES = 4 << 20, 64 << 20
_SAMPLES_A_SUM = 32  # for a measure that gives only sums; the scatter between these tells their noise


class StepCheck:
    def __init__(self, system: System, measure: Measure) -> None:
        self._system, self._measure = system, measure
        self._fine: Measure | None = None
        self._divisor = 0
        self._complex = np.zeros(measure.size, dtype=bool)
        for observable in (o for o in measure.observables if o.traits.complex):
            first = measure.channels[observable.name]
            self._complex[first : first + int(np.prod(observable.grid_shape))] = True

    @property
    def _ratio(self) -> int:
        return min(max(self._divisor, 2), MOST_DIVISOR)

    @cached_property
    def _in_full(self) -> tuple[int, float]:
        """So many batches are run again in full, if each takes no longer than this."""
        if phase_error(self._system.problem) > _LARGE_PHASE:
            return _DOUBTFUL_BATCHES, _DOUBTFUL_SECONDS
        return _FIRST_BATCHES, _FREE_SECONDS

    @cached_property
    def _recorders(self) -> tuple[Recorder, Recorder, int]:
        """For the two steps, and how many entries they take at a time."""
        measure, parts = self._measure, 1 + int(self._complex.any())
        each = 8 * measure.times * measure.size * parts
        entries = max(_RECORD_BYTES // each // LANES * LANES, min(LANES, _MOST_RECORD_BYTES // each), 1)
        entries = min(entries, self._system.chunk) if measure.by_sample else _SAMPLES_A_SUM
        capacity = entries if measure.by_sample else 1
        coarse, fine = (Recorder(measure.times, measure.size, parts, capacity) for _ in range(2))
        self._system.other_bytes += 2 * coarse.bytes
        return coarse, fine, entries

    def add(self, draw: Draw, batch: Batch, sums: Accumulator, tick: Tick, *, first: bool) -> None:
        """`draw` is one of the batch's draws. A small quota is all taken from the `first`."""
        if not self._system.problem.steps:
            return
        self._divisor = self._divisor or needed_divisor(self._measure, tick)
        sums.note_largest("step_divisor", np.array(self._divisor))
        count, cost = len(draw.weight), 1 + self._ratio
        least = min(batch.size, max(_LEAST_SAMPLES, LANES * draw.size))
        quota = batch.quota(_EXTRA_WORK / cost, least)
        batches, seconds = self._in_full
        if batch.number < batches and cost * batch.size * batch.sample_seconds < seconds:
            quota = batch.size
        wanted = count * quota // batch.size
        if wanted < LANES:
            wanted = min(quota // draw.size, self._system.chunk) if first else 0
        wanted = min(count, wanted if wanted < LANES else round(wanted / LANES) * LANES)
        if not wanted:
            return
        # Neighbours may belong to one Markov chain, so the samples are spread over the draw.
        stride, entries = count // wanted, min(self._recorders[2], self._system.chunk // draw.size)
        if not self._measure.by_sample and wanted <= 2 * _SAMPLES_A_SUM:
            entries = LANES  # or a small job would have too few sums to tell their noise
        for start in range(0, wanted, entries):
            self._compare(
                draw.part(slice(start * stride, min(start + entries, wanted) * stride, stride)), sums, tick
            )

    def _compare(self, part: Draw, sums: Accumulator, tick: Tick) -> None:
        measure, problem = self._measure, self._measure.problem
        if self._fine is None:
            finer = measure.system.with_problem(problem.refined(self._ratio))
            self._fine = measure.on(finer, tick)
            self._system.other_bytes += finer.buffer_bytes
        coarse, coarse_lost = self._recorders[0].record(measure, part, tick)
        fine, fine_lost = self._recorders[1].record(self._fine, part, tick)
        if (lost := coarse_lost | fine_lost).any():
            times, units = np.nonzero(lost)
            coarse[times, :, :, units] = fine[times, :, :, units] = 0.0
        d = np.subtract(coarse, fine, out=fine)
        d[:, ~self._complex, 1:] = 0.0
        guide = coarse if measure.integrand == "complex" else coarse[:, :1, :1]
        mixed = np.einsum("tcpu,tcgu->tcpg", d, np.broadcast_to(guide, (*d.shape[:2], *guide.shape[2:])))
        if guide.shape[2] == 2:  # d ḡ
            mixed = mixed[..., 0] + mixed[:, :, ::-1, 1] * [1, -1]
        scale = 1 / (1 - float(self._ratio) ** -INTEGRATORS[problem.integrator].order)
        sums.count("step_counts", [d.shape[-1], len(part.weight) * part.size])
        sums.count("step_sum", scale * d.sum(axis=-1))
        sums.count("step_squares", scale**2 * np.einsum("tcpu,tcpu->tc", d, d))
        sums.count("step_guide", guide.sum(axis=-1))
        sums.count("step_guide_squares", np.einsum("tcpu,tcpu->tc", guide, guide))
        sums.count("step_mixed", scale * mixed.reshape(d.shape[:3]))
        alone = [coarse_lost & ~fine_lost, fine_lost & ~coarse_lost]
        sums.count("step_lost", np.sum(alone, axis=-1).T)
