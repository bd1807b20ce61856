"""What `hk serve`, `hk run`, `hk worker` and `hk user` start."""

import http.client
import ipaddress
import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from redis import RedisError

from hk_client.errors import HKError, ServiceUnavailable
from hk_client.planning.cores import ONE_THREAD
from hk_client.planning.version import ENGINE_VERSION
from hk_service.accounts import Accounts
from hk_service.ledger import Ledger
from hk_service.ledger.store import Store, explain
from hk_service.ledger.workers import Workers
from hk_service.settings import Settings
from hk_service.stack.embedded import embedded_redis, running_redis
from hk_service.stack.supervisor import Supervisor

# On a cluster's shared disks, loading the libraries may take minutes.
_START_SECONDS = 600

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stack:
    url: str
    token: str | None
    supervisor: Supervisor


@contextmanager
def _redis_errors(supervisor: Supervisor | None = None) -> Iterator[None]:
    try:
        yield
    except RedisError as error:
        raise ServiceUnavailable((supervisor and supervisor.fatal_cause()) or explain(error)) from None


def _start(
    supervisor: Supervisor, settings: Settings, name: str, *arguments: str, fds: tuple[int, ...] = ()
) -> None:
    # Celery would prefer its own variables to the settings.
    env = {key: value for key, value in settings.environment().items() if not key.startswith("CELERY_")}
    # -P keeps a user's own files in the working folder from shadowing modules.
    supervisor.start(name, [sys.executable, "-P", "-m", *arguments], env=env | ONE_THREAD, fds=fds)


def _start_worker(supervisor: Supervisor, settings: Settings, slots: int) -> str:
    # The name outlives a restart, so the new process can give back the old one's batches at once.
    name = settings.worker_name or f"{socket.gethostname().partition('.')[0]}-{os.getpid()}"
    named = settings.model_copy(update={"worker_name": name})
    _start(supervisor, named, "the worker", "hk_worker", str(slots))
    return name


def _listen(settings: Settings, *, has_accounts: bool) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)[0]
        if not has_accounts and not ipaddress.ip_address(address[0]).is_loopback:
            raise HKError(
                f"a service without accounts listens on loopback only, not on {settings.host}: "
                "run `hk user add NAME --admin` first"
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise HKError(f"cannot listen on {settings.host} port {settings.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _answers(url: str) -> bool:
    """By the standard library, since the API cannot start before this process has loaded its imports."""
    try:
        with closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=1)) as connection:
            connection.request("GET", "/health")
            connection.getresponse().read()
    except (OSError, http.client.HTTPException):
        return False
    return True


def _forget_old_workers(workers: Workers) -> None:
    """One that was killed before an upgrade must not seem to be finishing its jobs. A live one comes back."""
    for worker in workers.all():
        if worker.engine < ENGINE_VERSION:
            workers.leave(worker.name)


@contextmanager
def start_stack(settings: Settings, slots: int, *, private: bool = False) -> Iterator[Stack]:
    """Run the whole service. A private one has a token of its own, and keeps nothing when it stops."""
    # The supervisor exits first, so that the lock and the socket outlast the children that use them.
    with ExitStack() as resources, Supervisor(grace_seconds=0 if private else 20) as supervisor:
        if private:
            own = {"host": "127.0.0.1", "port": 0, "redis_listen": None, "redis_fsync": "no"}
            own["wait_for_sound_worker"] = False  # none can join
            own["lane"] = False  # and nobody else waits
            settings = settings.with_redis("").model_copy(update=own | {"data_dir": supervisor.scratch()})
        if embedded := not settings.redis_url:
            settings = resources.enter_context(embedded_redis(settings, supervisor, keep=not private))
        store = Store(settings)
        with _redis_errors(supervisor):
            store.check()
            if embedded:
                _forget_old_workers(Workers(store))
            if not store.persistent():
                log.warning(
                    "this Redis has no persistence by an append-only log, so it loses jobs and accounts "
                    "when it restarts: set `appendonly yes`"
                )
            token = Accounts(store).add("local", admin=True) if private else None
            listener = resources.enter_context(_listen(settings, has_accounts=Accounts(store).exist()))

        url, descriptor = _url(listener), listener.fileno()
        _start(supervisor, settings, "the API", "hk_service.api", str(descriptor), fds=(descriptor,))
        name = _start_worker(supervisor, settings, slots) if slots else None
        supervisor.wait_until(lambda: _answers(url), "the API", _START_SECONDS)
        if name:
            with _redis_errors(supervisor):
                supervisor.wait_until(
                    lambda: store.redis.hexists("hk:workers", name), "the worker", _START_SECONDS
                )
        yield Stack(url, token, supervisor)


@contextmanager
def start_worker(settings: Settings, slots: int) -> Iterator[Supervisor]:
    """Run a worker for the service on the given Redis, or else on the data folder."""
    found = settings if settings.redis_url else running_redis(settings)
    if found is None:
        raise HKError(f"no `hk serve` is using {settings.data_dir}: set HK_REDIS_URL or pass --data-dir")
    with _redis_errors():
        Store(found).check()
    with Supervisor() as supervisor:
        _start_worker(supervisor, found, slots)
        yield supervisor


@contextmanager
def open_ledger(settings: Settings) -> Iterator[Ledger]:
    """The ledger of a service, whether or not it is running."""
    with ExitStack() as resources, Supervisor() as supervisor, _redis_errors(supervisor):
        found = settings if settings.redis_url else running_redis(settings)
        if found is None:
            unseen = settings.model_copy(update={"redis_listen": None})
            found = resources.enter_context(embedded_redis(unseen, supervisor))
        ledger = Ledger(found)
        ledger.store.check()
        yield ledger
