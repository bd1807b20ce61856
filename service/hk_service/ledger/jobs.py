"""Jobs in the ledger: accepting, reading, listing, stopping and removing them."""

import hashlib
import json
import secrets
from typing import Literal

from pydantic import BaseModel, Field, Json, field_validator

from hk_client.model.spec import JobSpec
from hk_client.planning.batches import ENGINE_VERSION, batch_size, sample_seconds, total_samples
from hk_client.remote.messages import STATES, State
from hk_service.ledger.store import Store

Outcome = Literal[
    "done", "repeated", "reused", "missing", "too_many", "too_large", "target_met", "nothing_left"
]

MAX_WINDOW = 1024
# A page filtered by name looks at no more jobs than this.
_SCAN = 2000


class JobRecord(BaseModel):
    """What Python reads of a job's hash. Times are milliseconds since 1970."""

    id: str
    serial: int
    owner: str
    name: str
    method: str
    engine: int
    version: str
    state: State
    reason: str
    samples: int
    totals: list[int]  # `samples` after the submission and after each extension
    done: int  # samples in the folded prefix
    folded: int  # batches in it
    running: int  # leases
    created: int
    started: int | None = None
    finished: int | None = None
    mark_time: int | None = None  # `done` was `mark_done` at this recent time
    mark_done: int = 0
    fraction: float = 0  # progress within the batch, for a job that has only one sample
    bars: Json[dict[str, str]] = Field(default_factory=dict)  # worker -> why it gets no more of this job

    @field_validator("totals", mode="before")
    @classmethod
    def _split(cls, text: str) -> list[str]:
        return text.split()

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


def _batch_sizes(spec: JobSpec) -> list[int]:
    """The nominal sizes up to where they stop growing. The last one stands for all later batches."""
    sizes, largest = [batch_size(spec, 0)], batch_size(spec, 1000)
    while sizes[-1] != largest:
        sizes.append(batch_size(spec, len(sizes)))
    return sizes


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _once(owner: str, key: str | None) -> str:
    return f"hk:once:{owner}:{_digest(key.encode())}" if key else ""


class Jobs:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._redis = store.redis
        self._settings = store.settings

    def create(
        self, spec: JobSpec, owner: str, *, version: str, key: str | None = None, body: bytes = b""
    ) -> tuple[Outcome, str]:
        """Queue a resolved spec. The same idempotency `key` and `body` again give the first job's id."""
        samples = total_samples(spec)
        fields = {
            "name": spec.name or "",
            "method": spec.method,
            "engine": ENGINE_VERSION,
            "version": version,
            "samples": samples,
            "totals": str(samples),
            "batch_sizes": json.dumps(_batch_sizes(spec)),
            "sample_seconds": sample_seconds(spec),
            "window": MAX_WINDOW,
        }
        outcome, job_id = self._store.run(
            "create",
            secrets.token_hex(8),
            owner,
            json.dumps(spec.model_dump(mode="json")),
            _once(owner, key),
            _digest(body),
            self._settings.max_jobs_per_user,
            json.dumps(fields),
        )
        return outcome, job_id

    def extend(self, job: JobRecord, samples: int, *, key: str | None = None) -> Outcome:
        """Add samples and set the job going. With no samples, this resumes it."""
        limits = self._settings.max_samples, self._settings.max_jobs_per_user
        once, digest = _once(job.owner, key), f"{job.id} {samples}"
        outcome: Outcome = self._store.run("extend", job.id, once, digest, samples, *limits)
        return outcome

    def stop(self, job_id: str, state: Literal["cancelled", "failed"], reason: str) -> bool:
        """End a job that is still going. False if it had ended already."""
        return bool(self._store.run("stop", job_id, state, reason))

    def delete(self, job_id: str) -> None:
        self._store.run("delete", job_id)

    def delete_older_than(self, seconds: float) -> list[str]:
        """Remove some of the jobs that ended that long ago, and name them."""
        before = (self._store.now() - seconds) * 1000
        due = self._redis.zrangebyscore("hk:finished", "-inf", before, start=0, num=100)
        return [job_id for job_id in due if self._store.run("delete", job_id, seconds * 1000)]

    def get(self, job_id: str) -> JobRecord | None:
        fields = self._redis.hgetall(f"hk:job:{job_id}")
        return JobRecord(**fields) if fields else None

    def spec(self, job_id: str) -> str | None:
        """The JSON text of the spec as it was resolved at submission."""
        text: str | None = self._redis.get(f"hk:job:{job_id}:spec")
        return text

    def partials(self, job_id: str, cursor: int) -> tuple[JobRecord, list[tuple[int, int, str]]] | None:
        """The record and, from the same instant, (start, stop, sums) of the batches from `cursor` on."""
        reply = self._store.run("partials", job_id, cursor)
        if reply is None:
            return None
        flat, parts = reply
        return JobRecord(**dict(zip(flat[::2], flat[1::2], strict=True))), parts

    def page(
        self, *, owner: str | None, state: State | None, name: str | None, before: int | None, limit: int
    ) -> tuple[list[JobRecord], int | None]:
        """Jobs with a serial number below `before`, newest first, and where the next page starts."""
        count = _SCAN if name else limit
        index = f"hk:index:{owner or '*'}:{state or '*'}"
        top = "+inf" if before is None else f"({before}"
        entries = self._redis.zrevrangebyscore(index, top, "-inf", start=0, num=count + 1, withscores=True)
        following = int(entries[count - 1][1]) if len(entries) > count else None
        entries = entries[:count]
        if name:
            names = self._each(entries, "HGET", "name")
            wanted = name.casefold()
            entries = [e for e, text in zip(entries, names, strict=True) if wanted in (text or "").casefold()]
            if len(entries) > limit:
                entries, following = entries[:limit], int(entries[limit - 1][1])
        return [JobRecord(**fields) for fields in self._each(entries, "HGETALL") if fields], following

    def _each(self, entries: list[tuple[str, float]], command: str, *arguments: str) -> list:
        pipeline = self._redis.pipeline(transaction=False)
        for job_id, _ in entries:
            pipeline.execute_command(command, f"hk:job:{job_id}", *arguments)
        return list(pipeline.execute())

    def troubled(self) -> list[JobRecord]:
        """The jobs that have barred a worker."""
        return [job for job_id in self._redis.smembers("hk:troubled") if (job := self.get(job_id))]

    def counts(self) -> dict[str, int]:
        """How many jobs are in each state."""
        return {state: self._redis.zcard(f"hk:index:*:{state}") for state in STATES}
