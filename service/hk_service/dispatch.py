"""Celery's part: waking idle worker slots when the ledger has batches for them.

A message names no batch. The task that it starts claims batches from the ledger until there are none
for it, so the choice is made as late as possible, and a second copy of a message does no harm. How many
messages are needed is read off the ledger and the queue each time, so a lost one is made up for.
"""

import logging
from contextlib import suppress
from urllib.parse import parse_qs, quote, urlsplit

from celery import Celery
from kombu import Queue
from kombu.exceptions import KombuError
from redis import RedisError

from hk_service.ledger import Ledger, WorkerRecord
from hk_service.settings import Settings

TASK = "hk.work"
_MOST_AT_ONCE = 128

log = logging.getLogger(__name__)


def queue_name(engine: int) -> str:
    return f"hk.engine.{engine}"


def queue(engine: int) -> Queue:
    """It is a plain list in Redis. Declaring it would be a write, which a full Redis refuses."""
    return Queue(queue_name(engine), routing_key=queue_name(engine), no_declare=True)


def _broker_url(url: str) -> str:
    """Kombu spells a Unix socket in its own way, and checks no certificate unless told to."""
    parts = urlsplit(url)
    query = parse_qs(parts.query)
    if parts.scheme == "unix":
        user = f"{parts.username or ''}:{parts.password}@" if parts.password else ""
        return f"redis+socket://{user}{quote(parts.path, safe='/%')}?virtual_host={query.get('db', '0')[0]}"
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in query:
        return f"{url}{'&' if query else '?'}ssl_cert_reqs=required"
    return url


def make_celery(settings: Settings) -> Celery:
    app = Celery("hk", set_as_current=False)
    app.conf.update(
        broker_url=_broker_url(settings.redis_url.get_secret_value()),
        broker_transport_options={
            "socket_timeout": 10,
            "socket_connect_timeout": 3,
            "max_retries": 0,
            # Celery need not deliver again, and an acknowledgement that fails while Redis is down would
            # leave its slot deaf for good.
            "ack_emulation": False,
        },
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        task_publish_retry=False,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        # Together these keep a busy worker from taking messages that an idle one could use.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        # On a cluster's shared disks, a process may need minutes to start.
        worker_proc_alive_timeout=600,
    )
    return app


class Dispatcher:
    def __init__(self, ledger: Ledger, celery: Celery) -> None:
        self._ledger = ledger
        self._celery = celery

    def wake(self, engine: int) -> None:
        """See that a message waits for each idle slot. Never raises: the reconciler tries again."""
        with suppress(RedisError):
            if self._ledger.batches.ready(engine):
                self.top_up(engine, self._ledger.workers.all())

    def top_up(self, engine: int, workers: list[WorkerRecord]) -> None:
        """The same, for a caller that knows the workers."""
        alike = [worker for worker in workers if worker.available and worker.engine == engine]
        idle = sum(max(worker.slots - len(worker.jobs), 0) for worker in alike)
        if idle and self._ledger.batches.ready(engine):
            self.send(engine, min(idle - self.waiting(engine), _MOST_AT_ONCE))

    def send(self, engine: int, count: int) -> None:
        try:
            for _ in range(count):
                self._celery.send_task(TASK, queue=queue(engine))
        except (RedisError, KombuError, OSError) as error:
            log.debug("could not wake the workers: %s", type(error).__name__)

    def waiting(self, engine: int) -> int:
        """How many messages are in the queue."""
        return int(self._ledger.store.redis.llen(queue_name(engine)))
