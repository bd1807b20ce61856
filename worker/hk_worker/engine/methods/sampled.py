"""A batch of a Monte Carlo method."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hk_client.model.spec import JobSpec
from hk_client.model.spec.controls import Sampling
from hk_client.planning.batches import job_key
from hk_client.statistics.moments import Stream
from hk_client.statistics.sums import Sums

from ..accumulate import Accumulator
from ..densities.base import BATCH, random_stream
from ..grouping import Groups
from ..measures.base import Task
from ..propagation.propagator import Tick
from ..system import System

_CHUNKS_A_DRAW = 32
_KEPT_BYTES = 150 << 20
_KEPT_JOBS = 16


class _Prepared(threading.local):
    """A worker takes batches of several jobs in turns, and setting one up can take longer than a batch.

    A prepared job owns buffers that each batch overwrites, so threads cannot share it.
    """

    def __init__(self) -> None:
        self.jobs: OrderedDict[str, tuple[System, list[Task]]] = OrderedDict()

    @property
    def bytes(self) -> int:
        # A measure's values and traced formulas take a few megabytes.
        return sum(system.buffer_bytes + len(tasks) * (4 << 20) for system, tasks in self.jobs.values())


prepared = _Prepared()


@dataclass(frozen=True)
class Sampled:
    plan: Callable[[Sampling, System, Tick], list[Task]]

    def prepare(self, spec: JobSpec, tick: Tick) -> tuple[System, list[Task]]:
        key, jobs = job_key(spec), prepared.jobs
        if key not in jobs:
            system = System(spec.problem())
            jobs[key] = system, self.plan(spec.sampling, system, tick)
        jobs.move_to_end(key)
        while len(jobs) > _KEPT_JOBS or (len(jobs) > 1 and prepared.bytes > _KEPT_BYTES):
            jobs.popitem(last=False)
        return jobs[key]

    def __call__(self, spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
        done = 0

        def tick() -> None:
            report(min(1.0, done / (size * len(tasks))) if done else 0.0)

        def advance(count: int) -> None:
            nonlocal done
            done += count

        system, tasks = self.prepare(spec, tick)
        streams = [
            _run(
                task, system, random_stream(spec.sampling, BATCH, index, number), number, size, tick, advance
            )
            for index, task in enumerate(tasks)
        ]
        return Sums(size, 0.0, tuple(streams))


def _run(
    task: Task,
    system: System,
    rng: np.random.Generator,
    number: int,
    size: int,
    tick: Tick,
    advance: Callable[[int], None],
) -> Stream:
    sampler, measure = task.sampler, task.measure
    groups = Groups(measure.observables, measure.channels, measure.times, number)
    sums, lot = Accumulator(measure.times, measure.size, groups), _CHUNKS_A_DRAW * system.chunk
    for first in range(0, size, lot):
        draw = sampler.draw(rng, min(lot, size - first), tick)
        for name, amount in draw.totals.items():
            sums.count(name, amount)
        entries = system.chunk // draw.size
        for start in range(0, len(draw.weight), entries):
            part = draw.part(slice(start, start + entries))
            sums.begin(part)
            measure.add(part, sums, tick)
            advance(len(part.weight) * draw.size)
    return sums.stream(measure.channels, task.description)
