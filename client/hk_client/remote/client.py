"""The client of a service."""

import os
import re
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any, Self

from hk_client.errors import JobFailed, JobNotFound, LimitExceeded, SpecError
from hk_client.model.spec import JobSpec, load_spec, typed
from hk_client.planning.review import announce
from hk_client.remote.job import Job, once, pause_after
from hk_client.remote.messages import JobPage, JobStatus, State, WorkerList, WorkerStatus
from hk_client.remote.progress import Progress
from hk_client.remote.sweeps import RunningSweep
from hk_client.remote.transport import Transport
from hk_client.remote.variants import SpecLike, over_methods
from hk_client.result import Result


class Client:
    """Talks to the service at `url` (default: HK_URL, or this machine's port 8000) with `token` (HK_TOKEN).

    A request that gets no answer within `timeout` seconds, or finds the service restarting, is repeated
    with back-off for `retry_seconds`: by default ten minutes, or three seconds if the service has never
    answered this client.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        timeout: float = 60,
        retry_seconds: float | None = None,
    ) -> None:
        url = url or os.environ.get("HK_URL") or "http://127.0.0.1:8000"
        token = os.environ.get("HK_TOKEN") if token is None else token
        self._transport = Transport(url.strip(), token, timeout, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self._transport.url}>"

    def close(self) -> None:
        """Close the connections. Jobs go on."""
        self._transport.close()

    def submit(self, spec: SpecLike) -> Job:
        """Queue a job, given as a JobSpec, a dict or the path of a file. Raises SpecError for a bad one."""
        announce(checked := load_spec(spec))
        try:
            return self._post(checked.document(text=True))
        except SpecError as error:
            if not any(typed.KEY in path for path, _ in error.problems):  # An older service lacks that key.
                raise
        except LimitExceeded as error:
            if error.status != 413:  # The job may fit without its text.
                raise
        return self._post(checked.model_dump(mode="json"))

    def _post(self, document: dict[str, Any]) -> Job:
        status = self._transport.fetch(JobStatus, "POST", "/v1/jobs", json=document, headers=once())
        return Job(self._transport, status.id)

    def job(self, job_id: str) -> Job:
        """Pick up a job by its id, or by the first four or more characters of it. Raises JobNotFound."""
        if not (job_id := job_id.strip()):
            raise JobNotFound("the job's id is empty")
        if re.fullmatch("[0-9a-f]{4,15}", job_id):
            matches = [status.id for status in self.jobs() if status.id.startswith(job_id)]
            if len(matches) > 1:
                raise JobNotFound(f"several jobs begin with {job_id!r}: {', '.join(matches[:5])}", 404)
            job_id = matches[0] if matches else job_id
        job = Job(self._transport, job_id)
        job.status()
        return job

    def jobs(
        self, *, state: State | None = None, owner: str | None = None, name: str | None = None
    ) -> Iterator[JobStatus]:
        """Your jobs (an admin's: everybody's), newest first. `name` matches any part of a job's name."""
        query: dict[str, Any] = {"state": state, "owner": owner, "name": name, "limit": 100}
        query = {key: value for key, value in query.items() if value is not None}
        while True:
            page = self._transport.fetch(JobPage, "GET", "/v1/jobs", params=query)
            yield from page.jobs
            if page.next is None:
                return
            query["cursor"] = page.next

    def workers(self) -> list[WorkerStatus]:
        return self._transport.fetch(WorkerList, "GET", "/v1/workers").workers

    def sweep(
        self, spec: SpecLike, grid: Mapping[str, Iterable[Any]], *, at_once: int = 16, progress: bool = False
    ) -> RunningSweep:
        """Run the spec for every combination of values, and yield (values, result) as the jobs end.

        `grid` maps paths such as "potential.sigma" or "initial_state.q[0]" to lists of values. All the specs
        are checked before the first is submitted, and at most `at_once` are in the service at a time. A job
        that fails does not stop the rest: its result's `state` and `warnings` say so. Leaving the loop
        early cancels the jobs that are going. `to_xarray()`, `to_pandas()` and `plot()` wait for them all.
        """
        if at_once < 1:
            raise ValueError("at_once must be at least 1")
        sweep = RunningSweep(load_spec(spec), grid)
        sweep.ends = self._as_completed(sweep.specs, at_once, progress)
        return sweep

    def _as_completed(
        self, specs: list[JobSpec], at_once: int, progress: bool
    ) -> Generator[tuple[int, Result], None, None]:
        waiting, display = deque(enumerate(specs)), Progress()
        going: dict[Job, int] = {}
        since = time.monotonic()
        try:
            while waiting or going:
                try:
                    while waiting and len(going) < at_once:
                        going[self.submit(waiting[0][1])] = waiting[0][0]
                        waiting.popleft()
                except LimitExceeded as error:
                    if error.status != 429 or not going:
                        raise
                time.sleep(pause_after(time.monotonic() - since) + 0.01 * len(going))
                statuses = {job: job.status() for job in going}
                ended = [job for job, status in statuses.items() if status.ended]
                if progress:
                    done = len(specs) - len(waiting) - len(going) + len(ended)
                    display.show_sweep(done, len(specs), statuses.values())
                for job in ended:
                    yield going.pop(job), job.result()
                    since = time.monotonic()
        except (GeneratorExit, KeyboardInterrupt, SpecError):
            for job in going if self._transport.open else ():
                job.cancel()
            raise
        finally:
            display.close()

    def compare(self, spec: SpecLike, *, progress: bool = False) -> dict[str, Result]:
        """Run the spec by each method that applies to it: herman_kluk, wigner, exact and thawed.

        A UserWarning names each method that does not apply, each observable that a method cannot give,
        and each job that failed. A failed job's result is returned too, and its `state` says so.
        Ctrl-C cancels the jobs, and what they had computed is the KeyboardInterrupt's `results`.
        """
        variants, notes = over_methods(spec := load_spec(spec))
        jobs: dict[str, Job] = {}

        def results() -> dict[str, Result]:
            return {method: jobs[method].result() for method in variants if method in jobs}

        try:
            # The spec's own method goes first, so that a refusal of it leaves nothing queued.
            for method in sorted(variants, key=lambda method: method != spec.method):
                try:
                    jobs[method] = self.submit(variants[method])
                except SpecError as error:
                    if method == spec.method:
                        raise
                    notes.append(f"{method} does not apply: {error}")
            for note in notes:
                warnings.warn(note, stacklevel=2)
            for method, job in jobs.items():
                try:
                    job.wait(progress=progress)
                except JobFailed as error:
                    warnings.warn(f"{method}: {error}", stacklevel=2)
            return results()
        except KeyboardInterrupt as interrupt:
            # The caller has no handle on these jobs.
            for job in jobs.values():
                job.cancel()
            interrupt.results = results()  # type: ignore[attr-defined]
            raise
