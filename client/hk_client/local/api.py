"""`run` and `sweep`: jobs without a service."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from hk_client.errors import JobFailed
from hk_client.local.job import LocalJob
from hk_client.local.loop import as_completed, checked_workers
from hk_client.model.spec import load_spec
from hk_client.record.labels import describe
from hk_client.remote.progress import Progress
from hk_client.remote.sweeps import Sweep
from hk_client.remote.variants import SpecLike
from hk_client.result import Result

_interrupted: Result | Sweep | None = None


def run(spec: SpecLike, *, workers: int | None = None, progress: bool = False) -> Result:
    """Compute a job on this machine, with no service. A spec and seed give the bits that a service gives.

    Args:
        spec: a JobSpec, a dict or the path of a file.
        workers: how many processes compute; by default one for each core. 1 means this process.
        progress: show a bar on standard error.

    Raises SpecError for a bad spec, and JobFailed, whose `result` holds what was computed. After Ctrl-C the
    work so far is the KeyboardInterrupt's `result`, and `interrupted()` gives it too.
    """
    workers = checked_workers(workers)
    job = LocalJob(load_spec(spec))
    with _keeping_work([job], job.result), closing(Progress()) as display:

        def show() -> None:
            if progress:
                display.show(job.status())

        with closing(as_completed([job], workers, show)) as ends:
            for _ in ends:
                show()
        result = job.result()
    if job.state == "failed":
        raise JobFailed(f"the job failed: {job.reason}", result) from job.cause
    return result


def sweep(
    spec: SpecLike, grid: Mapping[str, Iterable[Any]], *, workers: int | None = None, progress: bool = False
) -> Sweep:
    """Run the spec on this machine for every combination of values, as `run` does for one.

    `grid` maps paths such as "potential.sigma" or "initial_state.q[0]" to lists of values. All the specs are
    checked first. A job that fails does not stop the rest: a UserWarning and its result's `state` say so.
    """
    workers, found = checked_workers(workers), Sweep(load_spec(spec), grid)
    jobs = [LocalJob(variant) for variant in found.specs]

    def gathered() -> Sweep:
        found.results = [job.result() if job.sums or job.state == "failed" else None for job in jobs]
        return found

    with _keeping_work(jobs, gathered), closing(Progress()) as display:

        def show() -> None:
            if progress:
                going = [job.status() for job in jobs if job.state == "running"]
                display.show_sweep(sum(job.ended for job in jobs), len(jobs), going)

        with closing(as_completed(jobs, workers, show)) as ends:
            for _ in ends:
                show()
        gathered()
    for values, result in found:
        if result.state == "failed":
            warnings.warn(f"{describe(values)}: {result.warnings[0]}", stacklevel=2)
    return found


def interrupted() -> Any:
    """The Result or Sweep that the latest Ctrl-C cut short, or None if there was none."""
    return _interrupted


@contextmanager
def _keeping_work(jobs: list[LocalJob], so_far: Callable[[], Result | Sweep]) -> Iterator[None]:
    global _interrupted
    try:
        yield
    except KeyboardInterrupt as interrupt:
        for job in jobs:
            job.end("cancelled", "interrupted")
        _interrupted = interrupt.result = so_far()  # type: ignore[attr-defined]
        samples = sum(job.sums.samples for job in jobs if job.sums)
        interrupt.add_note(f"hk_client.interrupted() gives the work so far: {samples:,} samples.")
        raise
