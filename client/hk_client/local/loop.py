"""The loop that hands out the batches of some jobs, and folds what comes back."""

import operator
import threading
import time
from collections.abc import Callable, Generator, Sequence
from queue import Empty, SimpleQueue

from hk_client import extensions
from hk_client.errors import JobFailed
from hk_client.local.children import Child, idle
from hk_client.local.job import Batch, LocalJob
from hk_client.planning.batches import sample_seconds
from hk_client.planning.cores import usable_cores
from hk_client.statistics.sums import Sums

# Less work than this is done before children could start.
_SMALL_SECONDS = 0.5
# A job may run this many batches a worker ahead of its fold, which bounds the memory behind a slow batch.
_AHEAD = 4
_TICK_SECONDS = 0.1

# The compiler and the number of BLAS threads belong to the whole process, so one thread computes in it at a
# time. The others use children.
_engine = threading.Lock()

Tick = Callable[[], None]


def checked_workers(workers: int | None) -> int:
    extensions.require("engine")
    if workers is not None and operator.index(workers) < 1:
        raise ValueError("workers must be at least 1, or None for all cores")
    return workers or usable_cores()


def as_completed(jobs: Sequence[LocalJob], workers: int, tick: Tick) -> Generator[LocalJob, None, None]:
    """Compute the jobs, and yield each as it ends. `tick` is called often, in the caller's thread."""
    small = sum(job.samples * sample_seconds(job.spec) for job in jobs) < _SMALL_SECONDS
    if workers > 1 and not small:
        yield from _in_children(jobs, workers, tick)
        return
    for job in jobs:
        if _engine.locked():
            yield from _in_children([job], 1, tick)
        else:
            with _engine:
                _here(job, tick)
            yield job


def _here(job: LocalJob, tick: Tick) -> None:
    compute = extensions.load(extensions.BACKENDS, "engine")
    due = 0.0

    def heartbeat(fraction: float) -> None:
        nonlocal due
        if (now := time.monotonic()) > due:
            job.fraction, due = fraction, now + _TICK_SECONDS
            tick()

    while job.has_batch:
        batch = job.next_batch()
        try:
            job.add(batch.number, compute(job.spec, batch.number, batch.size, heartbeat))
        except JobFailed as error:
            job.cause = error.__cause__
            job.end("failed", str(error))


def _in_children(jobs: Sequence[LocalJob], workers: int, tick: Tick) -> Generator[LocalJob, None, None]:
    going = list(jobs)
    free: list[Child] = []
    busy: dict[Child, Batch] = {}
    outcomes: SimpleQueue[tuple[Child, Sums | Exception]] = SimpleQueue()

    def ask(child: Child, batch: Batch) -> None:
        try:
            outcomes.put((child, child.compute(batch)))
        except Exception as error:
            outcomes.put((child, error))

    try:
        while going:
            while len(busy) < workers and (job := _next_job(going, workers)):
                child = free.pop() if free else idle.take()
                busy[child] = job.next_batch()
                threading.Thread(target=ask, args=(child, busy[child]), daemon=True).start()
            tick()
            try:
                child, outcome = outcomes.get(timeout=_TICK_SECONDS)
            except Empty:
                continue
            job, number, _ = busy.pop(child)
            if child.alive:
                free.append(child)
            else:
                child.stop()
            if isinstance(outcome, Sums):
                job.add(number, outcome)
            elif isinstance(outcome, JobFailed):
                job.end("failed", str(outcome))
            else:
                raise outcome
            if job.ended and job in going:
                going.remove(job)
                yield job
    finally:
        for child in busy:
            child.stop()
        for child in free:
            idle.keep(child)


def _next_job(going: list[LocalJob], workers: int) -> LocalJob | None:
    """A job that nobody computes, if there is one, since each process sets a job up for itself."""
    ready = [job for job in going if job.has_batch and job.unfolded < _AHEAD * workers]
    return min(ready, key=lambda job: job.unfolded, default=None)
