"""Who may call: the rules of a service without accounts, and the request rate."""

import ipaddress
import math
import re
import threading
import time

from anyio import to_thread
from redis import RedisError
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from hk_service.accounts import Accounts
from hk_service.api.refusals import Refuse, unavailable

_HOST = re.compile(r"(?:\[([0-9a-f:]+)\]|([\w.-]+))(?::\d+)?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _foreign(scope: Scope) -> str | None:
    """How a request shows that it comes from another machine, or from another site's page in a browser."""
    headers = Headers(scope=scope)
    host = headers.get("host", "").lower()
    match = _HOST.fullmatch(host)
    if not scope.get("client") or not _is_loopback(scope["client"][0]):
        return "comes from another machine"
    if not match or not _is_loopback(match[1] or match[2]):
        return "has a Host that is not this machine's loopback"
    if any(name in headers for name in _PROXY_HEADERS):
        return "comes through a proxy"
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        return "has a foreign Origin"
    following_a_link = scope["path"] in ("/", "/docs") and headers.get("sec-fetch-mode") == "navigate"
    if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not following_a_link:
        return "comes from another site's page"
    return None


class LoopbackGuard:
    """While no account exists, refuse all but this machine's own programs and the service's own page."""

    def __init__(self, app: ASGIApp, accounts: Accounts) -> None:
        self._app = app
        self._accounts = accounts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and (sign := _foreign(scope)):
            try:
                if not await to_thread.run_sync(self._accounts.exist):
                    detail = (
                        f"this request {sign}, and the service has no accounts yet: run `hk user add NAME`"
                    )
                    answer = Refuse(403, detail).response
            except RedisError as error:
                answer = unavailable(error).response
        await answer(scope, receive, send)


class RateLimiter:
    """A token bucket for each caller, which holds five seconds' worth of requests."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._burst = max(5 * rate, 1)
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def take(self, caller: str) -> None:
        with self._lock:
            now = time.monotonic()
            tokens, then = self._buckets.pop(caller, (self._burst, now))
            tokens = min(tokens + (now - then) * self._rate, self._burst)
            self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
            if len(self._buckets) > 10_000:
                del self._buckets[next(iter(self._buckets))]
        if tokens < 1:
            raise Refuse(
                429,
                f"more than {self._rate:g} requests a second (limit max_requests_per_second)",
                limit="max_requests_per_second",
                headers={"Retry-After": str(math.ceil((1 - tokens) / self._rate))},
            )
