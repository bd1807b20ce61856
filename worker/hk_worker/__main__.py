"""`python -m hk_worker SLOTS`: the Celery worker that `hk worker` and `hk serve` supervise.

`python -m hk_worker lane` is the process that it starts for its lane.
"""

# ruff: noqa: E402
import gc

# Imports leave little garbage, and looking for it would take a sixth of the start.
gc.disable()

import logging
import os
import stat
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker import state
from celery.worker.consumer import Consumer

from hk_service.dispatch import Dispatcher, queue
from hk_service.ledger import Ledger
from hk_service.ledger.store import Store
from hk_worker import lane
from hk_worker.app import app, name, settings, slot_of
from hk_worker.engine import ENGINE_VERSION
from hk_worker.presence import Presence
from hk_worker.slot import MAX_KILOBYTES


class _PromptReaping(bootsteps.StartStopStep):
    """Celery looks for dead children only every five seconds."""

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        hub.call_repeatedly(0.5, worker.pool.maintain_pool)


class _PromptConsumer(Consumer):
    """After a long outage of Redis, Celery would try to reconnect only every 30 seconds."""

    def ensure_connected(self, connection: Any) -> Any:
        store = Store(settings)
        while not store.answers():
            state.maybe_shutdown()
            time.sleep(0.5)
        return super().ensure_connected(connection)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A dead child or a lost connection is routine, and one line says it."""
    record.exc_info = None
    return True


def _drop_inherited_sockets(**_: Any) -> None:
    """Kombu closes a lost socket before it stops polling it, and so spins while a child holds a copy."""
    with open(os.devnull) as nothing:
        for number in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):  # the listing's own descriptor
                # The output may be a socket too. The others' numbers stay taken, as objects still own them.
                if number > 2 and stat.S_ISSOCK(os.fstat(number).st_mode):
                    os.dup2(nothing.fileno(), number, inheritable=False)


def main(slots: int) -> None:
    ledger = Ledger(settings)
    presence = Presence(ledger, Dispatcher(ledger, app), name, slots)
    presence.give_back("", "crash", "the worker's main process died")
    starter = lane.Starter(ledger, presence, name, slots)

    def on_ready(**_: Any) -> None:
        # Said at each reconnect, although the setting is given. Celery's start would undo an earlier filter.
        warnings.filterwarnings("ignore", r"\s*In Celery 5.1 we introduced", CPendingDeprecationWarning)
        presence.arrive()
        starter.start()

    def on_failure(task_id: str, exception: BaseException, **_: Any) -> None:
        cause = str(exception).partition(" Job:")[0].removeprefix("Worker exited prematurely: ")
        presence.give_back(task_id, "crash", f"its process died: {cause.rstrip('.')}")

    # Any receiver of this signal keeps Celery from replacing the log's format.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: presence.stop(), weak=False)
    signals.worker_process_init.connect(_drop_inherited_sockets)
    signals.task_failure.connect(on_failure, weak=False)
    # Its advice names an option that `hk` lacks, and a message here carries nothing that is run.
    warnings.filterwarnings("ignore", "You're running the worker with superuser", SecurityWarning)
    for logger in ("celery.worker.request", "celery.worker.consumer.consumer"):
        logging.getLogger(logger).addFilter(_without_traceback)
    app.conf.task_queues = [queue(ENGINE_VERSION)]
    app.steps["worker"].add(_PromptReaping)
    worker = app.Worker(
        hostname=f"hk@{name}",
        concurrency=slots,
        pool_cls="prefork",
        consumer_cls=_PromptConsumer,
        max_memory_per_child=MAX_KILOBYTES,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        redirect_stdouts=False,
        quiet=True,
    )
    worker.start()
    starter.stop()
    presence.leave()
    # Unloading the compiler would take a second, and tidy nothing.
    os._exit(worker.exitcode or 0)


if __name__ == "__main__":
    # Without this, a collection in a process of the pool copies the memory that it shares with the others.
    gc.freeze()
    gc.enable()
    if sys.argv[1] == lane.ARGUMENT:
        lane.work(Ledger(settings), slot_of(os.getpid()), name)
        os._exit(0)
    main(int(sys.argv[1]))
