"""`run`: a job without a service."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hk_client.errors import JobFailed
from hk_client.local.job import LocalJob
from hk_client.local.loop import as_completed, checked_workers
from hk_client.model.spec import load_spec
from hk_client.remote.progress import Progress
from hk_client.remote.variants import SpecLike
from hk_client.result import Result

_interrupted: Result | None = None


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
    with _keeping_work(job), closing(Progress()) as display:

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


def interrupted() -> Result | None:
    """What the latest `run` that Ctrl-C stopped had computed by then, or None if there was none."""
    return _interrupted


@contextmanager
def _keeping_work(job: LocalJob) -> Iterator[None]:
    global _interrupted
    try:
        yield
    except KeyboardInterrupt as interrupt:
        job.end("cancelled", "interrupted")
        _interrupted = interrupt.result = job.result()  # type: ignore[attr-defined]
        interrupt.add_note(f"hk_client.interrupted() gives the result of {_interrupted.samples:,} samples.")
        raise
