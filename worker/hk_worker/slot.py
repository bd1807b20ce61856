"""What one process of the pool does: claim a batch, compute it, store it, fold what can be folded."""

import json
import logging
import resource
import sys
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

from redis import RedisError

from hk_client.model.spec import JobSpec, load_spec, parse_spec
from hk_client.remote.assembly import with_samples
from hk_client.statistics.fold import fold_batches
from hk_client.statistics.sums import Sums
from hk_service.dispatch import Dispatcher
from hk_service.ledger import Claim, Foldable, Ledger, explain
from hk_worker.engine import ENGINE_VERSION, EngineError, PluginMissing, run_batch
from hk_worker.lease import Lease, Unwanted

# A task ends after this long and sends for another, since Celery can replace a process that has
# grown only between tasks.
_TURN_SECONDS = 20
# Compiled kernels are never unloaded, so a process that has met many potentials is replaced.
MAX_KILOBYTES = 450_000
_HARMLESS = {
    "potential": {"kind": "harmonic", "omega": 1},
    "initial_state": {"kind": "gaussian", "q": [1], "p": [0]},
    "observables": ["norm"],
    "time": {"step": 0.1, "end": 0.2},
    "sampling": {"density": "sqrt_husimi"},
}

log = logging.getLogger(__name__)
T = TypeVar("T")


def peak_kilobytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (1024 if sys.platform == "darwin" else 1)


def _dump(sums: Sums) -> str:
    return json.dumps(sums.to_json(), separators=(",", ":"), allow_nan=False)


def _load(text: str) -> Sums:
    return Sums.from_json(json.loads(text))


class Slot:
    def __init__(self, ledger: Ledger, dispatcher: Dispatcher, worker: str) -> None:
        self._ledger = ledger
        self._batches = ledger.batches
        self._dispatcher = dispatcher
        self._worker = worker
        self._broken = False
        self._spec = lru_cache(maxsize=64)(self._read_spec)

    def work(self, holder: str, *, lane: bool = False) -> None:
        """Take batches one after another, until the ledger has none for this worker."""
        deadline = time.monotonic() + _TURN_SECONDS
        try:
            while claim := self._batches.claim(holder, self._worker, ENGINE_VERSION, lane=lane):
                self._attempt(claim)
                if time.monotonic() > deadline:
                    if not lane:
                        self._dispatcher.send(ENGINE_VERSION, 1)
                    return
            if self._ledger.workers.suspect(self._worker):
                self._check_self()
        except RedisError as error:
            log.warning("%s; pausing until it is back", explain(error))

    def _check_self(self) -> None:
        """Compute a batch that cannot go wrong, to tell a broken worker from a job that breaks workers."""
        try:
            run_batch(load_spec(_HARMLESS).resolved(), 0, 64, heartbeat=lambda fraction: None)
        except Exception as error:
            if not self._broken:
                log.error("this worker is broken, so its failures fail no job: %r", error)
            self._broken = True
        else:
            self._broken = False
            self._ledger.workers.clear(self._worker)

    def _attempt(self, claim: Claim) -> None:
        try:
            self._compute(claim)
        except RedisError:
            raise
        except Unwanted:
            self._batches.release(claim.holder)
        except PluginMissing as error:
            log.warning("job %s: %s", claim.job, error)
            self._batches.release(claim.holder, "unable", str(error))
        except EngineError as error:
            self._fail(claim, str(error))
        except Exception as error:
            log.exception("job %s batch %d crashed", claim.job, claim.number)
            self._batches.release(claim.holder, "crash", " ".join(f"{type(error).__name__}: {error}".split()))

    def _fail(self, claim: Claim, cause: str) -> None:
        """Any worker would meet the same error, so there is no second try."""
        if self._ledger.jobs.stop(claim.job, "failed", cause):
            log.error("job %s failed: %s", claim.job, cause)
        self._batches.release(claim.holder)

    def _read_spec(self, job_id: str) -> JobSpec:
        if (text := self._patiently(self._ledger.jobs.spec, job_id)) is None:
            raise Unwanted
        return parse_spec(text)

    def _compute(self, claim: Claim) -> None:
        with Lease(self._ledger, claim) as lease:
            seen = self._spec.cache_info().hits
            spec = self._spec(claim.job)
            first = self._spec.cache_info().hits == seen
            started = time.perf_counter()
            sums = run_batch(spec, claim.number, claim.size, heartbeat=lease.heartbeat)
            seconds = time.perf_counter() - started
        log.debug("job %s batch %d: %d samples in %.3f s", claim.job, claim.number, claim.size, seconds)

        foldable = self._patiently(
            partial(self._batches.commit, with_setup=first), claim, _dump(sums), seconds
        )
        del sums
        while foldable:
            foldable = self._fold(claim, spec, foldable)

    def _fold(self, claim: Claim, spec: JobSpec, foldable: Foldable) -> Foldable | None:
        prefix = None if foldable.prefix is None else _load(foldable.prefix)
        spec = with_samples(spec, foldable.samples)
        total, count, state, reason = fold_batches(spec, prefix, map(_load, foldable.batches))
        reopened, more = self._patiently(
            self._batches.fold, claim, foldable, count, _dump(total), state, reason
        )
        if state and not more:
            log.info(
                "job %s %s after %d samples%s", claim.job, state, total.samples, reason and f": {reason}"
            )
        if reopened:
            self._dispatcher.wake(ENGINE_VERSION)
        return more

    def _patiently(self, request: Callable[..., T], *arguments: object) -> T:
        """Repeat a request that is safe to repeat, so that a restart of Redis wastes no finished work."""
        deadline = time.monotonic() + self._ledger.store.settings.lease_seconds
        while True:
            try:
                return request(*arguments)
            except RedisError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.25)
