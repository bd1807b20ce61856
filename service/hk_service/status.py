"""A job's status as people want it: progress, time left, and why it waits."""

import time
from datetime import UTC, datetime

from hk_client.planning.version import ENGINE_VERSION
from hk_client.remote.messages import JobStatus, WorkerState, WorkerStatus
from hk_service.ledger import JobRecord, Ledger, WorkerRecord
from hk_service.ledger.store import no_room_for

# Polling clients share one look at the workers for this long.
_FRESH_SECONDS = 0.5


def _date(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def _seconds_left(job: JobRecord, now_ms: float) -> float | None:
    """What is left, at the rate of the last 15 to 30 seconds."""
    if job.fraction and job.started:
        return (now_ms - job.started) / 1000 * (1 - job.fraction) / job.fraction
    if job.mark_time is None or job.done <= job.mark_done:
        return None
    return (now_ms - job.mark_time) / 1000 * (job.samples - job.done) / (job.done - job.mark_done)


def _outdated(job: JobRecord) -> str:
    kept = f", and keeps its {job.done:,} samples so far as a job of their own" if job.done else ""
    return (
        f"no worker has engine version {job.engine}, which this job began with (release {job.version}). "
        f"`hk resume {job.id}` starts it again on today's engine{kept}"
    )


def _obstacle(job: JobRecord, workers: list[WorkerRecord], full: str) -> str | None:
    """What keeps the job from going on at all."""
    alike = [worker for worker in workers if worker.engine == job.engine]
    if not alike and job.engine < ENGINE_VERSION:
        return _outdated(job)
    if full or job.paused:
        return full or no_room_for(job.paused or 0)
    if not workers:
        return "no worker is up"
    if not alike:
        return f"no worker has engine version {job.engine}, which this job needs (release {job.version})"
    if all(worker.name in job.bars for worker in alike):
        return f"no worker that is up can run it: {job.bars[alike[0].name]}"
    return None


class Statuses:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._view: tuple[float, list[WorkerRecord], str, float] | None = None

    def _look(self) -> tuple[list[WorkerRecord], str, float]:
        """The available workers, why Redis is full if it is, and its clock in milliseconds."""
        view, store = self._view, self._ledger.store
        if view is None or time.monotonic() - view[0] > _FRESH_SECONDS:
            workers = [worker for worker in self._ledger.workers.all() if worker.available]
            full = store.shortage().of_all
            view = self._view = time.monotonic(), workers, full, store.now() - time.monotonic()
        return view[1], view[2], (time.monotonic() + view[3]) * 1000

    def of(self, job: JobRecord) -> JobStatus:
        waiting = left = None
        if job.active:
            workers, full, now_ms = self._look()
            waiting = _obstacle(job, workers, full)
            if waiting is None:
                left = _seconds_left(job, now_ms)
                if not job.running:
                    waiting = "waiting for its turn on a worker"
        return JobStatus(
            id=job.id,
            name=job.name or None,
            owner=job.owner,
            method=job.method,
            state=job.state,
            reason=job.reason or None,
            waiting=waiting,
            samples=job.samples,
            samples_done=job.done,
            progress=1.0 if job.state == "succeeded" else max(job.done / job.samples, job.fraction),
            seconds_left=None if left is None else round(max(left, 0), 2),
            kept_as=job.kept_as,
            created=_date(job.created),
            started=_date(job.started) if job.started else None,
            finished=_date(job.finished) if job.finished else None,
        )

    def _worker_state(self, worker: WorkerRecord) -> WorkerState:
        if not worker.available:
            return "stopping" if worker.alive else "lost"
        return "failing" if self._ledger.workers.suspect(worker.name) else "up"

    def workers(self) -> list[WorkerStatus]:
        return [
            WorkerStatus(
                name=worker.name,
                host=worker.host,
                state=self._worker_state(worker),
                slots=worker.slots,
                busy=len(worker.jobs),
                engine_version=worker.engine,
                version=worker.version,
                last_seen=_date(worker.seen),
            )
            for worker in self._ledger.workers.all()
        ]
