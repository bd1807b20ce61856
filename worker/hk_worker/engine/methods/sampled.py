"""A batch of a Monte Carlo method."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hk_client.model.minimum import with_floor
from hk_client.model.spec import JobSpec
from hk_client.model.spec.controls import Sampling
from hk_client.planning.batches import job_key, sample_seconds
from hk_client.statistics.sums import Sums

from ..accumulate import Accumulator
from ..checks import outliers
from ..checks.budget import Batch
from ..checks.norm import NormCheck
from ..checks.step import StepCheck
from ..densities.base import BATCH, random_stream
from ..grouping import Groups
from ..measures.base import Task
from ..propagation.propagator import Tick
from ..system import System
from ..tails import Tails
from .referee import Referee

_CHUNKS_A_DRAW = 32
_KEPT_BYTES = 150 << 20
_KEPT_JOBS = 16
_NORM_CHECK, _OUTLIERS = 1000, 1001  # the keys of their random streams, far from those of the samples


class _Job(NamedTuple):
    system: System
    tasks: list[Task]
    step_checks: list[StepCheck]
    norm_check: NormCheck | None
    referee: Referee | None


class _Prepared(threading.local):
    """A worker takes batches of several jobs in turns, and setting one up can take longer than a batch.

    A prepared job owns buffers that each batch overwrites, so threads cannot share it.
    """

    def __init__(self) -> None:
        self.jobs: OrderedDict[str, _Job] = OrderedDict()

    @property
    def bytes(self) -> int:
        # A measure's values and traced formulas, at the job's step and at a finer one, take a few megabytes.
        return sum(job.system.buffer_bytes + len(job.tasks) * (8 << 20) for job in self.jobs.values())


prepared = _Prepared()


@dataclass(frozen=True)
class Sampled:
    plan: Callable[[Sampling, System, Tick], list[Task]]
    quantum: bool  # it approximates the quantum answer, and can be held to that

    def prepare(self, spec: JobSpec, tick: Tick) -> _Job:
        key, jobs = job_key(spec), prepared.jobs
        if key not in jobs:
            system = System(with_floor(spec.problem()) if spec.sampling.accept_loss else spec.problem())
            tasks = self.plan(spec.sampling, system, tick)
            measures = [task.measure for task in tasks]
            norm_check = NormCheck.of(system, measures)
            step_checks = [StepCheck(system, measure) for measure in measures]
            jobs[key] = _Job(
                system, tasks, step_checks, norm_check, Referee(spec, system) if self.quantum else None
            )
        jobs.move_to_end(key)
        while len(jobs) > _KEPT_JOBS or (len(jobs) > 1 and prepared.bytes > _KEPT_BYTES):
            jobs.popitem(last=False)
        return jobs[key]

    def __call__(self, spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
        done = 0

        def tick() -> None:
            report(min(1.0, done / (size * len(job.tasks))) if done else 0.0)

        def advance(count: int) -> None:
            nonlocal done
            done += count

        job, batch = self.prepare(spec, tick), Batch(number, size, sample_seconds(spec))
        streams, norm_check = [], job.norm_check
        for index, task in enumerate(job.tasks):
            rng = random_stream(spec.sampling, BATCH, index, number)
            sums = _run(task, job.step_checks[index], job.system.chunk, rng, batch, tick, advance)
            if norm_check and task.measure.integrand == "complex":
                norm_check.add(random_stream(spec.sampling, _NORM_CHECK, number), batch, sums, tick)
                norm_check = None
            # A job that accepts losses means to leave out what escapes.
            if outliers.serves(task.measure, batch) and not spec.sampling.accept_loss:
                outliers.add(task.measure, random_stream(spec.sampling, _OUTLIERS), batch, sums, tick)
            streams.append(sums.stream(task.measure.channels, task.description))
        if job.referee:
            job.referee.add(number, streams, tick)
        return Sums(size, 0.0, tuple(streams))


def _run(
    task: Task,
    step_check: StepCheck,
    chunk: int,
    rng: np.random.Generator,
    batch: Batch,
    tick: Tick,
    advance: Callable[[int], None],
) -> Accumulator:
    sampler, measure = task.sampler, task.measure
    groups = Groups(measure.observables, measure.channels, measure.times, batch.number)
    # A single trajectory's integrand is itself the one whose tail the accumulator watches.
    watched = measure.channels if measure.integrand in ("pair", "classical") else {}
    sums = Accumulator(measure.times, measure.size, groups, Tails(watched, measure.size, measure.times))
    lot = _CHUNKS_A_DRAW * chunk
    for first in range(0, batch.size, lot):
        draw = sampler.draw(rng, min(lot, batch.size - first), tick)
        for name, amount in draw.totals.items():
            sums.count(name, amount)
        entries = chunk // draw.size
        for start in range(0, len(draw.weight), entries):
            part = draw.part(slice(start, start + entries))
            sums.begin(part)
            measure.add(part, sums, tick)
            advance(len(part.weight) * draw.size)
        step_check.add(draw, batch, sums, tick, first=not first)
    return sums
