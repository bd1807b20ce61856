"""The ledger in Redis: which jobs exist, who is computing which batch, and the sums so far.

Celery only wakes workers up. What they compute is decided here, in Lua scripts that run atomically,
so a message that is lost or delivered twice changes no result.

=========================  ======  ==============================================================
key                        type    holds
=========================  ======  ==============================================================
hk:format                  string  FORMAT
hk:job:ID                  hash    the job's record (see `JobRecord`)
hk:job:ID:spec             string  the resolved spec
hk:job:ID:sums             string  the left fold of batches 0 to folded - 1
hk:job:ID:batches          hash    number -> sums of batches that came early, and of the newest folded
hk:job:ID:plan             hash    number -> samples, of batches not yet folded (`sizes` for engine 1)
hk:job:ID:retry            zset    batches that were given back
hk:job:ID:tries            hash    failures of each batch, in all and by worker
hk:index:OWNER:STATE       zset    job ids by serial number; `*` stands for any owner or state
hk:finished, hk:troubled   (z)set  jobs by the time they ended; jobs that have barred a worker
hk:ready:ENGINE[:OWNER]    zset    users, and a user's jobs, that have a batch to give, by work received
hk:lane:ENGINE[:OWNER]     zset    the same for the lane, with jobs by the work left; `*` has all of them
hk:served, hk:usage        hash    the score last served in each of those; the users' scores
hk:leases, hk:holders      z, hash each running task's deadline; its job, batch and worker
hk:busy:WORKER             zset    the holders in a worker's slots, by the start of their batch
hk:paused, hk:disk_full    z, str  jobs by the room that they wait for; why the disk counts as full
hk:stored, hk:accounted    h, str  each owner's bytes; the serial number up to which old jobs are counted
hk:workers                 hash    name -> the worker's last heartbeat
hk:suspect:WORKER          string  set when a job bars the worker, until it next gets something right
hk:once:OWNER:KEY          hash    an idempotency key's job, for a day
hk:serial, hk:counts       various counters
hk:users, hk:tokens        hash    accounts (see `hk_service.accounts`)
=========================  ======  ==============================================================
"""

from typing import NamedTuple

from hk_service.ledger.batches import Batches, Claim, Foldable
from hk_service.ledger.jobs import Jobs
from hk_service.ledger.records import JobRecord, NewJob
from hk_service.ledger.store import FORMAT, Store, explain
from hk_service.ledger.workers import WorkerRecord, Workers
from hk_service.settings import Settings

__all__ = ["FORMAT", "Claim", "Foldable", "JobRecord", "Ledger", "NewJob", "WorkerRecord", "explain"]


class Troubles(NamedTuple):
    """Whether there is any lease that has run out, job that is paused, or job that has barred a worker."""

    overdue: bool
    paused: bool
    barring: bool


class Ledger:
    """The three parts of the ledger, on one pool of connections."""

    def __init__(self, settings: Settings) -> None:
        self.store = Store(settings)
        self.jobs = Jobs(self.store)
        self.batches = Batches(self.store)
        self.workers = Workers(self.store)

    def troubles(self) -> Troubles:
        """In one request, since it is asked each second and the answer is mostly no."""
        pipeline = self.store.redis.pipeline(transaction=False)
        pipeline.time().zrange("hk:leases", 0, 0, withscores=True).exists("hk:paused").exists("hk:troubled")
        (seconds, microseconds), earliest, paused, barring = pipeline.execute()
        overdue = any(deadline <= seconds * 1000 + microseconds / 1000 for _, deadline in earliest)
        return Troubles(overdue, bool(paused), bool(barring))
