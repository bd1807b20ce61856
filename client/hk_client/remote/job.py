"""A handle on one job of a service."""

import time
import uuid
from contextlib import closing
from typing import Any, Self
from urllib.parse import quote

from hk_client.errors import JobCancelled, JobFailed, ServiceUnavailable, WaitTimeout
from hk_client.model.spec import JobSpec, parse_spec
from hk_client.model.spec.typed import Source
from hk_client.remote.assembly import assemble, fold
from hk_client.remote.messages import JobStatus, Partials
from hk_client.remote.progress import Progress, describe
from hk_client.remote.transport import Transport
from hk_client.remote.typed_units import has_units, with_typed_units
from hk_client.result import Result
from hk_client.statistics.sums import Sums


def once() -> dict[str, str]:
    """The header that makes a request safe to repeat."""
    return {"Idempotency-Key": uuid.uuid4().hex}


def pause_after(waited: float, seconds_left: float | None = None) -> float:
    """Poll often at first and near the end, and once a second in between."""
    return min(max(min(waited / 10, 1 if seconds_left is None else seconds_left / 8), 0.03), 1)


class Job:
    """Get one from `Client.submit` or `Client.job`. The job itself lives in the service, under `id`."""

    def __init__(self, transport: Transport, job_id: str) -> None:
        self.id = job_id
        self._transport = transport
        self._path = f"/v1/jobs/{quote(job_id, safe='').replace('.', '%2E')}"
        self._spec: JobSpec | None = None
        self._merged: tuple[int, Sums | None] = (0, None)

    def __repr__(self) -> str:
        return f"<Job {self.id} on {self._transport.url}>"

    def _ask(self, method: str, suffix: str = "", **options: Any) -> JobStatus:
        return self._transport.fetch(JobStatus, method, self._path + suffix, **options)

    def status(self) -> JobStatus:
        return self._ask("GET")

    def result(self) -> Result:
        """The result so far, in any state. Only sums that are new since the last call are fetched."""
        if self._spec is None:
            answer = self._transport.request("GET", f"{self._path}/spec", params={"typed": True})
            spec = parse_spec(answer.content)
            self._spec = with_typed_units(spec, self._fetch_source() if has_units(spec) else None)
        cursor, sums = self._merged
        reply = self._transport.fetch(Partials, "GET", f"{self._path}/partials", params={"cursor": cursor})
        sums = fold(sums, reply)
        self._merged = reply.cursor, sums
        return Result(assemble(self._spec, sums, reply))

    def source(self) -> str:
        """The job as it was typed, with its units and comments."""
        return self._fetch_source().text

    def _fetch_source(self) -> Source:
        return self._transport.fetch(Source, "GET", f"{self._path}/source")

    def wait(self, *, progress: bool = False, timeout: float | None = None) -> Result:
        """The result, once the job has succeeded.

        Raises JobFailed or JobCancelled, which carry what was computed, or WaitTimeout after `timeout`
        seconds. Neither that nor an interrupt stops the job.
        """
        started = time.monotonic()
        deadline = float("inf") if timeout is None else started + timeout
        with closing(Progress()) as display:
            while True:
                try:
                    status = self._ask("GET", until=deadline)
                except ServiceUnavailable as error:
                    if time.monotonic() < deadline:
                        raise
                    raise WaitTimeout(f"waited {timeout:g} s for job {self.id}: {error}") from None
                if progress:
                    display.show(status)
                # Somebody may extend the job between the two requests.
                if status.ended and (result := self.result()).state == status.state:
                    break
                if (now := time.monotonic()) >= deadline:
                    raise WaitTimeout(f"waited {timeout:g} s for job {self.id}: {describe(status)}")
                time.sleep(min(pause_after(now - started, status.seconds_left), deadline - now))
        if status.state == "cancelled":
            raise JobCancelled(f"job {self.id} was {status.reason}", result)
        if status.state == "failed":
            raise JobFailed(f"job {self.id} failed: {status.reason}", result)
        return result

    def cancel(self) -> Self:
        """Stop the job and keep what it has computed."""
        self._ask("POST", "/cancel")
        return self

    def resume(self) -> Self:
        """Let a cancelled or failed job go on from where it stopped."""
        self._ask("POST", "/resume")
        return self

    def extend(self, samples: int) -> Self:
        """Add this many samples to those asked for so far. None is computed twice."""
        number = samples.item() if hasattr(samples, "item") else samples  # a NumPy number
        self._ask("POST", "/extend", json={"samples": number}, headers=once())
        return self

    def delete(self) -> None:
        """Stop the job, and remove it and its result from the service."""
        self._transport.request("DELETE", self._path)
