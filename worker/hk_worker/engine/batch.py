"""One batch of a job: spec and batch number in, partial sums out."""

import time
from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from hk_client.batches import job_key
from hk_client.moments import Stream
from hk_client.problem import Problem
from hk_client.spec import JobSpec
from hk_client.sums import Sums

from .accumulate import Accumulator
from .errors import EngineError
from .plan import BATCH, Task, plan, random_stream
from .propagation.propagator import Tick
from .system import System

_CHUNKS_A_DRAW = 32
_KEPT_BYTES = 150 << 20
_KEPT_JOBS = 16

# A worker takes batches of several jobs in turns, and setting one up can take longer than a batch.
_prepared: OrderedDict[str, tuple[System, list[Task]]] = OrderedDict()


def run_batch(
    spec: JobSpec, number: int, size: int, *, heartbeat: Callable[[float], None] | None = None
) -> Sums:
    """The sums depend on the resolved spec, `number` and `size` alone.

    `heartbeat` is often called with the fraction that is done, and may raise to stop the batch.
    """
    if spec.sampling.seed is None:
        raise EngineError("the spec has no seed: pass spec.resolved()")
    started, report = time.process_time(), heartbeat or (lambda fraction: None)
    done = 0

    def tick() -> None:
        report(min(1.0, done / (size * len(tasks))) if done else 0.0)

    def advance(count: int) -> None:
        nonlocal done
        done += count

    with np.errstate(all="ignore"):  # lost trajectories are counted, and need no warning from NumPy
        if spec.method == "exact":
            return _solve_exactly(spec, report, started)
        system, tasks = prepare(spec, tick)
        streams = [
            _run(task, system, random_stream(spec, BATCH, index, number), size, tick, advance)
            for index, task in enumerate(tasks)
        ]
    return Sums(size, time.process_time() - started, tuple(streams))


def prepare(spec: JobSpec, tick: Tick) -> tuple[System, list[Task]]:
    key = job_key(spec)
    if key not in _prepared:
        system = System(Problem.from_spec(spec))
        _prepared[key] = system, plan(spec, system, tick)
    _prepared.move_to_end(key)
    while len(_prepared) > _KEPT_JOBS or (len(_prepared) > 1 and _bytes_kept() > _KEPT_BYTES):
        _prepared.popitem(last=False)
    return _prepared[key]


def _bytes_kept() -> int:
    # A measure's values and traced formulas take a few megabytes.
    return sum(system.buffer_bytes + len(tasks) * (4 << 20) for system, tasks in _prepared.values())


def _run(
    task: Task,
    system: System,
    rng: np.random.Generator,
    size: int,
    tick: Tick,
    advance: Callable[[int], None],
) -> Stream:
    sampler, measure = task
    sums, lot = Accumulator(measure.times, measure.size), _CHUNKS_A_DRAW * system.chunk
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
    return sums.stream(measure.channels, sampler.description | {"integrand": measure.integrand})


def _solve_exactly(spec: JobSpec, report: Callable[[float], None], started: float) -> Sums:
    from .exact import solve

    problem = Problem.from_spec(spec)
    solution = solve(problem, System(problem).potential.values, report)
    arrays = {
        name: np.stack([x.real, x.imag, np.abs(solution.errors[name])]) for name, x in solution.values.items()
    }
    return Sums(1, time.process_time() - started, solution=arrays, notes=solution.notes)
