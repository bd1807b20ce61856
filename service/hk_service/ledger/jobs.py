"""Jobs in the ledger: accepting, reading, listing, stopping and removing them."""

import hashlib
import json
import secrets
from typing import Any, Literal

from hk_client.remote.messages import STATES, State
from hk_service.ledger.records import JobRecord, NewJob
from hk_service.ledger.store import Store

Outcome = Literal[
    "done",
    "repeated",
    "reused",
    "missing",
    "too_many",
    "too_large",
    "over_quota",
    "full",
    "target_met",
    "nothing_left",
]

# A page filtered by name looks at no more jobs than this.
_SCAN = 2000
_NO_QUOTA = 2**53
_PIECE_BYTES, _READINGS = 2**20, 3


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
        self, job: NewJob, owner: str, *, key: str | None = None, body: bytes = b"", quota: int | None = None
    ) -> tuple[Outcome, str]:
        """Queue a job. The same idempotency `key` and `body` again give the first job's id."""
        once = _once(owner, key), _digest(body)
        limits = self._settings.max_jobs_per_user, quota or _NO_QUOTA
        outcome, job_id = self._store.run(
            "create", secrets.token_hex(8), owner, job.spec, *once, *limits, json.dumps(job.fields)
        )
        return outcome, job_id

    def extend(
        self,
        job: JobRecord,
        samples: int,
        *,
        key: str | None = None,
        quota: int | None = None,
        plan: dict[str, Any] | None = None,
    ) -> Outcome:
        """Add samples and set the job going. With no samples, this resumes it.

        With the `plan_fields` of a newer engine it starts again, and its sums so far become another job.
        """
        once = _once(job.owner, key), f"{job.id} {samples}"
        limits = self._settings.max_samples, self._settings.max_jobs_per_user, quota or _NO_QUOTA
        restart = json.dumps(plan or {}), secrets.token_hex(8)
        outcome: Outcome = self._store.run("extend", job.id, *once, samples, *limits, *restart)
        return outcome

    def unpause(self) -> None:
        """Let the paused jobs go on for which there is room now."""
        self._store.run("unpause")

    def stored_by(self, owner: str) -> int:
        """Bytes, with those that the owner's unfinished jobs will need."""
        return int(self._redis.hget("hk:stored", owner) or 0)

    def count_old_jobs(self) -> None:
        """Add to their owners' bytes the jobs that a release without quotas stored."""
        while self._store.run("account"):
            pass

    def owned_by(self, owner: str) -> int:
        return int(self._redis.zcard(f"hk:index:{owner}:*"))

    def hand_over(self, owner: str, heir: str) -> int:
        """Give all of an owner's jobs to another, and return how many they were."""
        total = 0
        while owner != heir and (count := self._store.run("hand_over", owner, heir)):
            total += count
        return total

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

    def sizes(self, job_id: str) -> tuple[int, int]:
        """The bytes of the spec and of the folded sums."""
        pipeline = self._redis.pipeline(transaction=False)
        spec, sums = pipeline.strlen(f"hk:job:{job_id}:spec").strlen(f"hk:job:{job_id}:sums").execute()
        return spec, sums

    def partials(self, job_id: str, cursor: int) -> tuple[JobRecord, list[tuple[int, int, str]]] | None:
        """The record and, from the same instant, (start, stop, sums) of the batches from `cursor` on."""
        reply = self._store.run("partials", job_id, cursor)
        if reply is None:
            return None
        flat, parts = reply
        return JobRecord(**dict(zip(flat[::2], flat[1::2], strict=True))), parts

    def folded_sums(self, job_id: str) -> tuple[JobRecord, list[bytes]] | None:
        """The record, and its folded sums in pieces. Large sums in one piece would hold Redis up."""
        for _ in range(_READINGS):
            if (before := self.get(job_id)) is None:
                return None
            pieces = [
                self._redis.getrange(f"hk:job:{job_id}:sums", start, start + _PIECE_BYTES - 1).encode()
                for start in range(0, self.sizes(job_id)[1], _PIECE_BYTES)
            ]
            if (job := self.get(job_id)) and (job.engine, job.folded) == (before.engine, before.folded):
                return job, pieces
        # The job moves on faster than that. No batch has this number, so the reply is the whole fold.
        found = self.partials(job_id, 2**53)
        return found and (found[0], [sums.encode() for *_, sums in found[1]])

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
