"""The lane: one more process, which serves other jobs while all of a worker's slots are in long batches.

A batch cannot be cut up without changing its bits, and may take an hour. So the slots keep computing, and the
operating system shares the cores between them and the lane. The ledger decides what the lane computes.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

from celery.worker import state
from redis import RedisError

from hk_service.ledger import Ledger
from hk_worker.engine import ENGINE_VERSION
from hk_worker.presence import Presence
from hk_worker.slot import MAX_KILOBYTES, Slot, peak_kilobytes

ARGUMENT = "lane"
# The process ends after this long without work, and gives its memory back.
_IDLE_SECONDS = 60

log = logging.getLogger(__name__)


def work(ledger: Ledger, slot: Slot, worker: str) -> None:
    """The lane's process."""
    busy_at = time.monotonic()
    while time.monotonic() - busy_at < _IDLE_SECONDS and peak_kilobytes() < MAX_KILOBYTES:
        with suppress(RedisError):
            if ledger.batches.lane_wanted(worker, ENGINE_VERSION):
                slot.work(f"{worker}/{ARGUMENT}/{os.getpid()}", lane=True)
                busy_at = time.monotonic()
        time.sleep(0.2)


class Starter:
    """In the worker's main process: starts the lane's process whenever it is needed and not there."""

    def __init__(self, ledger: Ledger, presence: Presence, worker: str, slots: int) -> None:
        self._ledger = ledger
        self._presence = presence
        self._worker = worker
        self._slots = slots
        self._process: subprocess.Popen | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        if self._ledger.store.settings.lane and self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident is not None:
            self._thread.join()
        if self._process:
            self._process.kill()
            self._process.wait()

    def _run(self) -> None:
        while not self._stopping.wait(1):
            try:
                self._look()
            except RedisError:
                pass
            except OSError as error:
                log.error("cannot start the lane for short jobs: %s", error)

    def _look(self) -> None:
        if self._process and (status := self._process.poll()) is not None:
            self._process = None
            if status:
                self._presence.give_back(ARGUMENT, "crash", f"its process died with status {status}")
        busy = not self._process and len(state.active_requests) >= self._slots
        if busy and self._ledger.batches.lane_wanted(self._worker, ENGINE_VERSION):
            log.debug("all slots are in long batches; starting the lane")
            self._process = subprocess.Popen([sys.executable, "-P", "-m", "hk_worker", ARGUMENT])
