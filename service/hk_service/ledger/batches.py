"""A batch's way through the ledger: claim, renew, commit, fold; or release."""

from typing import Literal, NamedTuple

from hk_service.ledger.jobs import MAX_WINDOW
from hk_service.ledger.store import Store

Blame = Literal["none", "unable", "crash", "expired"]


class Claim(NamedTuple):
    """A leased batch. `holder` names the task that has it, and starts with "WORKER/"."""

    holder: str
    worker: str
    job: str
    number: int
    size: int


class Foldable(NamedTuple):
    """Stored batches that follow straight on the folded prefix, as JSON text."""

    start: int
    samples: int  # the job's total
    prefix: str | None
    batches: list[str]


class Batches:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._settings = store.settings
        self._lease_ms = round(store.settings.lease_seconds * 1000)

    def ready(self, engine: int) -> bool:
        """Whether any job of this engine version has a batch to give."""
        return bool(self._store.redis.exists(f"hk:ready:{engine}"))

    def claim(self, holder: str, worker: str, engine: int) -> Claim | None:
        reply = self._store.run("claim", holder, worker, engine, self._lease_ms)
        return Claim(holder, worker, *reply) if reply else None

    def renew(self, holder: str, fraction: float) -> bool:
        """Prolong the lease. False means that the holder should stop."""
        return bool(self._store.run("renew", holder, self._lease_ms, fraction))

    def commit(self, claim: Claim, sums: str, seconds: float | None = None) -> Foldable | None:
        """Store the sums, unless they are there. If something comes back, the caller must fold it.

        `seconds` is what the batch took, if that is typical of the job.
        """
        window = min(max(self._settings.window_bytes // len(sums), 4), MAX_WINDOW)
        took = "" if seconds is None else seconds
        reply = self._store.run("commit", *self._who(claim), claim.number, sums, took, window)
        return Foldable(*reply) if reply else None

    def fold(
        self, claim: Claim, made_from: Foldable, count: int, sums: str, state: str = "", reason: str = ""
    ) -> tuple[bool, Foldable | None]:
        """Store the prefix that includes `count` more batches, and end the job if `state` is given.

        Returns whether this gave idle workers something to do, and what the caller must fold next.
        """
        span = made_from.start, made_from.start + count, made_from.samples
        reopened, reply = self._store.run("fold", *self._who(claim), *span, sums, state, reason)
        return bool(reopened), Foldable(*reply) if reply else None

    def _who(self, claim: Claim) -> tuple[str, str, int, str]:
        return claim.holder, claim.worker, self._lease_ms, claim.job

    def release(self, holder: str, blame: Blame = "none", cause: str = "") -> tuple[str, int] | None:
        """Give a batch back. Returns its job and number if the worker was blamed for it."""
        reply = self._store.run("release", holder, blame, cause[:1000], self._settings.max_tries)
        return (reply[0], reply[1]) if reply else None

    def holders(self, prefix: str) -> list[str]:
        return [holder for holder in self._store.redis.hkeys("hk:holders") if holder.startswith(prefix)]

    def overdue(self) -> list[str]:
        """The holders whose lease has run out."""
        return list(self._store.redis.zrangebyscore("hk:leases", "-inf", self._store.now() * 1000))

    def counts(self) -> dict[str, int]:
        """Batches, samples and retries since the ledger was made."""
        stored = self._store.redis.hgetall("hk:counts")
        return {name: int(stored.get(name, 0)) for name in ("batches", "samples", "retries")}
