"""The worker's main process in the ledger: its heartbeat, its crashed children, and its leaving."""

import logging
import os
import socket
import threading
from contextlib import suppress

from celery.worker import state
from redis import RedisError

from hk_client import __version__
from hk_service.dispatch import Dispatcher
from hk_service.ledger import Ledger
from hk_service.ledger.batches import Blame
from hk_worker.engine import ENGINE_VERSION

log = logging.getLogger(__name__)


class Presence:
    def __init__(self, ledger: Ledger, dispatcher: Dispatcher, name: str, slots: int) -> None:
        self._ledger = ledger
        self._dispatcher = dispatcher
        self._name = name
        self._slots = slots
        self._lease_seconds = ledger.store.settings.lease_seconds
        self._stopping = self._gone = False
        self._nudge = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def arrive(self) -> None:
        if self._thread.ident is None:
            self._thread.start()
            log.info("up, with %d slots and engine version %d", self._slots, ENGINE_VERSION)

    def stop(self) -> None:
        """Take no more batches, and give back the running ones. Safe in a signal handler."""
        self._stopping = True
        self._nudge.set()

    def leave(self) -> None:
        self._gone = True
        self._nudge.set()
        if self._thread.ident is not None:
            self._thread.join()
        self.give_back("", "none", "")
        with suppress(RedisError):
            self._ledger.workers.leave(self._name)
        log.info("stopped")

    def give_back(self, task_id: str, blame: Blame, cause: str) -> None:
        """Release a dead task's batch, or with no id all of this worker's, before the lease runs out."""
        if self._stopping:  # a batch system signals the children too
            blame = "none"
        with suppress(RedisError):
            for holder in self._ledger.batches.holders(f"{self._name}/{task_id}"):
                if lost := self._ledger.batches.release(holder, blame, cause):
                    log.warning("job %s batch %d: %s", *lost, cause)

    def _beat(self) -> None:
        self._ledger.workers.beat(
            self._name,
            host=socket.gethostname(),
            engine=ENGINE_VERSION,
            version=__version__,
            slots=self._slots,
            stopping=self._stopping,
        )

    def _run(self) -> None:
        interval = self._lease_seconds / 5
        deaf_seconds, tasks = 0.0, -1
        while not self._gone:
            try:
                self._beat()
                if tasks < 0:
                    self._dispatcher.wake(ENGINE_VERSION)
                # A message that Celery holds for a process that is still starting counts as taken.
                idle = len(state.reserved_requests) < self._slots and not self._stopping
                deaf = idle and tasks == state.all_total_count[0] and self._dispatcher.waiting(ENGINE_VERSION)
                deaf_seconds, tasks = deaf_seconds + interval if deaf else 0, state.all_total_count[0]
            except RedisError:
                deaf_seconds = 0
            if deaf_seconds > max(self._lease_seconds, 5):
                # Celery can stop consuming after several quick reconnects. The supervisor starts a new one.
                log.error("messages wait and Celery takes none; restarting")
                self.give_back("", "none", "")
                os._exit(1)
            self._nudge.wait(interval)
            self._nudge.clear()
