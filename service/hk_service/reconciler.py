"""The loop that mends what went wrong. An undisturbed job never waits for it."""

import logging
import threading
import time

from redis import RedisError

from hk_service.dispatch import Dispatcher
from hk_service.ledger import JobRecord, Ledger, WorkerRecord, explain

# A job that this many workers have failed is not offered to the rest.
_ENOUGH_WORKERS = 3

log = logging.getLogger(__name__)


class Reconciler:
    """Several may run on one ledger."""

    def __init__(self, ledger: Ledger, dispatcher: Dispatcher) -> None:
        self._ledger = ledger
        self._dispatcher = dispatcher
        self._settings = ledger.store.settings
        self._counted = False

    def run(self, stop: threading.Event) -> None:
        trouble, calm_from = "", 0.0
        while not stop.wait(min(1, self._settings.lease_seconds / 5)):
            try:
                # After an outage, the workers get time to renew what they could not.
                self.tick(expire=time.monotonic() > calm_from)
            except RedisError as error:
                if trouble != explain(error):
                    log.error("%s", trouble := explain(error))
                calm_from = time.monotonic() + self._settings.lease_seconds / 3
            except Exception:
                log.exception("the reconciler failed, and will try again")
            else:
                if trouble:
                    log.warning("Redis is back")
                trouble = ""

    def tick(self, *, expire: bool = True) -> None:
        if not self._counted:
            self._ledger.jobs.count_old_jobs()
            self._counted = True
        troubles = self._ledger.troubles()
        for holder in self._ledger.batches.overdue() if expire and troubles.overdue else ():
            cause = "its lease ran out (the worker died, froze or lost Redis)"
            if lost := self._ledger.batches.release(holder, "expired", cause):
                log.warning("job %s batch %d on worker %s: %s", *lost, holder.split("/")[0], cause)

        if troubles.paused:
            self._ledger.jobs.unpause()
        workers = [worker for worker in self._ledger.workers.all() if worker.available]
        for job in self._ledger.jobs.troubled() if troubles.barring else ():
            if (cause := self._hopeless(job, workers)) and self._ledger.jobs.stop(job.id, "failed", cause):
                log.error("job %s failed: %s", job.id, cause)
        for engine in {worker.engine for worker in workers}:
            self._dispatcher.top_up(engine, workers)

        if days := self._settings.retention_days:
            for job_id in self._ledger.jobs.delete_older_than(days * 86400):
                log.info("job %s deleted: its retention ended", job_id)

    def _hopeless(self, job: JobRecord, workers: list[WorkerRecord]) -> str:
        """Why the job must fail, if it must: sound workers failed it, and no other is left or worth a try."""
        patient, suspect = self._settings.wait_for_sound_worker, self._ledger.workers.suspect
        causes = [cause for name, cause in job.bars.items() if not (patient and suspect(name))]
        crashes = [cause for cause in causes if cause.startswith("batch ")]
        untried = any(worker.engine == job.engine and worker.name not in job.bars for worker in workers)
        if causes and (not untried or len(crashes) >= _ENOUGH_WORKERS):
            return (crashes or causes)[-1]
        return ""
