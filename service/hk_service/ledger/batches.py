"""A batch's way through the ledger: claim, renew, commit, fold; or release."""

from typing import Any, Literal, NamedTuple

from hk_service.ledger.records import MAX_WINDOW
from hk_service.ledger.store import Store

Blame = Literal["none", "unable", "crash", "expired"]

# Larger sums are sent only if they must wait for an earlier batch. The scripts have the same figure.
_SMALL_SUMS = 2**17


class Claim(NamedTuple):
    """A leased batch. `holder` names the task that has it, and starts with "WORKER/"."""

    holder: str
    worker: str
    engine: int
    job: str
    number: int
    size: int
    lane: bool


class Foldable(NamedTuple):
    """Stored batches that follow straight on the folded prefix, as JSON text."""

    start: int
    samples: int  # the job's total
    prefix: str | None
    batches: list[str]


def _foldable(reply: list | None, own: str) -> Foldable | None:
    """The ledger does not send back the batch that the caller has."""
    if not reply:
        return None
    start, samples, prefix, batches = reply
    return Foldable(start, samples, prefix, [text or own for text in batches])


class Batches:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._settings = store.settings
        self._lease_ms = round(store.settings.lease_seconds * 1000)

    def ready(self, engine: int) -> bool:
        """Whether any job of this engine version has a batch to give."""
        return bool(self._store.redis.exists(f"hk:ready:{engine}"))

    def lane_wanted(self, worker: str, engine: int) -> bool:
        """Whether all of the worker's slots are in long batches, while a job with short ones gets nothing."""
        waiting = self._store.redis.exists(f"hk:lane:{engine}")  # the usual answer, for less than a script
        return bool(waiting and self._store.run("lane", worker, engine))

    def claim(self, holder: str, worker: str, engine: int, *, lane: bool = False) -> Claim | None:
        reply = self._store.run("claim", holder, worker, engine, self._lease_ms, "lane" if lane else "slot")
        if not reply:
            return None
        job, number, size = reply
        return Claim(holder, worker, engine, job, number, size, lane)

    def renew(self, holder: str, fraction: float) -> bool:
        """Prolong the lease. False means that the holder should stop."""
        return bool(self._store.run("renew", holder, self._lease_ms, fraction))

    def commit(
        self, claim: Claim, sums: str, seconds: float | None = None, *, with_setup: bool = False
    ) -> Foldable | None:
        """Deliver the sums, unless they are there. If something comes back, the caller must fold it.

        `seconds` is what the batch took, which `with_setup` includes compiling.
        """
        window = min(max(self._settings.window_bytes // len(sums), 4), MAX_WINDOW)
        rest = window, "" if seconds is None else seconds, int(with_setup)
        reply: Any = "send"
        if len(sums) > _SMALL_SUMS:
            reply = self._store.run("commit", *self._who(claim), claim.number, "", *rest)
        if reply == "send":
            reply = self._store.run("commit", *self._who(claim), claim.number, sums, *rest)
        return _foldable(reply, sums)

    def fold(
        self, claim: Claim, made_from: Foldable, count: int, sums: str, state: str = "", reason: str = ""
    ) -> tuple[bool, Foldable | None]:
        """Store the prefix that includes `count` more batches, and end the job if `state` is given.

        Returns whether this gave idle workers something to do, and what the caller must fold next.
        """
        span = made_from.start, made_from.start + count, made_from.samples
        reopened, reply = self._store.run("fold", *self._who(claim), *span, sums, state, reason)
        return bool(reopened), _foldable(reply, made_from.batches[0])

    def _who(self, claim: Claim) -> tuple[str, str, int, str, int]:
        return claim.holder, claim.worker, self._lease_ms, claim.job, claim.engine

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
