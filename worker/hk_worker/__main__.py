"""`python -m hk_worker SLOTS`: the Celery worker that `hk worker` and `hk serve` supervise."""

import sys
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning

from hk_service.dispatch import Dispatcher, queue_name
from hk_service.ledger import Ledger
from hk_worker.app import app, name, settings
from hk_worker.engine import ENGINE_VERSION
from hk_worker.presence import Presence

# Compiled kernels are never unloaded, so a process that has met many potentials is replaced.
_MAX_KILOBYTES = 450_000


def main(slots: int) -> None:
    ledger = Ledger(settings)
    presence = Presence(ledger, Dispatcher(ledger, app), name, slots)
    presence.give_back("", "crash", "the worker's main process died")

    def on_failure(task_id: str, exception: BaseException, **_: Any) -> None:
        cause = str(exception).partition(" Job:")[0].removeprefix("Worker exited prematurely: ")
        presence.give_back(task_id, "crash", f"its process died: {cause.rstrip('.')}")

    # Any receiver of this signal keeps Celery from replacing the log's format.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_ready.connect(lambda **_: presence.arrive(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: presence.stop(), weak=False)
    signals.task_failure.connect(on_failure, weak=False)
    # Its advice names an option that `hk` lacks, and a message here carries nothing that is run.
    warnings.filterwarnings("ignore", "You're running the worker with superuser", SecurityWarning)
    worker = app.Worker(
        hostname=f"hk@{name}",
        concurrency=slots,
        pool_cls="prefork",
        queues=[queue_name(ENGINE_VERSION)],
        max_memory_per_child=_MAX_KILOBYTES,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        redirect_stdouts=False,
        quiet=True,
    )
    worker.start()
    presence.leave()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]))
