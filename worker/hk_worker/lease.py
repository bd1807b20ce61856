"""Keeping a batch's lease while the engine works, and learning when to stop."""

import logging
import os
import threading
from contextlib import suppress
from typing import Self

from redis import RedisError

from hk_service.ledger import Claim, Ledger
from hk_service.ledger.batches import Blame

# How long an unwanted batch may hold its slot if the engine cannot be interrupted, as when it compiles.
_PATIENCE_SECONDS = 5
# A small job may be waiting for the lane.
_LANE_PATIENCE_SECONDS = 1

log = logging.getLogger(__name__)


class Unwanted(Exception):
    """The job has ended, the worker is stopping, or the batch has lost its lease or the lane."""


class Lease:
    """A thread renews the lease, since the engine gives no sign of life while it compiles."""

    def __init__(self, ledger: Ledger, claim: Claim) -> None:
        self._batches = ledger.batches
        self._settings = ledger.store.settings
        self._claim = claim
        self._fraction = 0.0
        self._silence = 0.0
        self._unwanted = False
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._over.set()
        self._thread.join()

    def heartbeat(self, fraction: float) -> None:
        """For the engine to call as it goes."""
        self._fraction, self._silence = float(fraction), 0.0
        if self._unwanted:
            raise Unwanted

    def _keep(self) -> None:
        # Silence is counted in rounds, not by the clock, so that a frozen process wakes up innocent.
        interval = min(1 if self._claim.lane else 2, self._settings.lease_seconds / 5)
        patience = _LANE_PATIENCE_SECONDS if self._claim.lane else _PATIENCE_SECONDS
        while not self._over.wait(interval):
            self._silence += interval
            with suppress(RedisError):
                if not self._unwanted and not self._batches.renew(self._claim.holder, self._fraction):
                    self._unwanted, self._silence = True, 0.0
            if self._unwanted and self._silence > patience:
                self._leave("none", "it is no longer wanted, and the engine does not return")
            if self._silence > self._settings.stall_seconds:
                self._leave("crash", f"no progress for {self._settings.stall_seconds:g} s")

    def _leave(self, blame: Blame, cause: str) -> None:
        """End this process. Another is started in its place."""
        log.warning("job %s batch %d: %s; ending its process", self._claim.job, self._claim.number, cause)
        with suppress(RedisError):
            self._batches.release(self._claim.holder, blame, cause)
        os._exit(1)
