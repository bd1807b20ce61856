"""The Celery application and its one task."""

import os
from functools import cache

from celery import Task

from hk_service import logs
from hk_service.dispatch import TASK, Dispatcher, make_celery
from hk_service.ledger import Ledger
from hk_service.settings import Settings
from hk_worker.slot import Slot

settings = Settings.load()
name = settings.worker_name or "worker"
logs.configure(settings, name)
app = make_celery(settings)


@cache
def slot_of(pid: int) -> Slot:
    """Each process of the pool has its own connections."""
    ledger = Ledger(settings)
    return Slot(ledger, Dispatcher(ledger, app), name)


@app.task(name=TASK, bind=True)
def work(task: Task) -> None:
    # The process id tells two deliveries of one message apart.
    slot_of(os.getpid()).work(f"{name}/{task.request.id}/{os.getpid()}")
