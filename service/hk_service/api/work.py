"""Computing for requests, such as reading a spec or building a result, without holding up other users.

Python computes one thing at a time, and a large result needs hundreds of megabytes while it is built. So:

- Each user has one small and one large piece of work under way at most. The user's other requests wait.
- Small work runs in a thread. Large work runs in a process of its own, one at a time for the whole service.
- Results are cached. Large ones are sent piece by piece, two at a time for each user.
"""

import pickle
import sys
from collections import OrderedDict, defaultdict
from collections.abc import AsyncIterator, Callable, Hashable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar, cast

import anyio
from anyio import to_thread
from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from hk_client.remote.messages import User
from hk_service.api.refusals import Refuse

# Beyond these sizes in bytes, work is large. It then takes longer than a process needs to start.
LARGE_SPEC, LARGE_SUMS = 2**17, 2**20

_CACHE_BYTES, _ENTRY_BYTES = 64 * 2**20, 1000
# A user's large requests that may hold a body or an answer in memory, and those that may wait for that.
_IN_MEMORY, _WAITING = 2, 64
_PIECE_BYTES = 2**18
# A reader who takes no piece for this long has gone.
_STALL_SECONDS = 30
_EXITS, _HAS_PLACE = "hk.exits", "hk.has_place"

T = TypeVar("T")


class AfterAnswer:
    """Middleware that lets a request hold something until its answer is sent."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with AsyncExitStack() as exits:
            scope[_EXITS] = exits
            await self._app(scope, receive, send)


class Pieces(Response):
    """An answer that is sent as fast as it is read, so that readers of one cached body need no copies."""

    def __init__(self, parts: Sequence[bytes], media_type: str = "application/json") -> None:
        super().__init__(media_type=media_type, headers={"Content-Length": str(sum(map(len, parts)))})
        self._parts = parts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        for part in self._parts:
            for start in range(0, len(part), _PIECE_BYTES):
                piece = part[start : start + _PIECE_BYTES]
                with anyio.move_on_after(_STALL_SECONDS) as waiting:
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                    await anyio.lowlevel.checkpoint()
                if waiting.cancelled_caught:
                    return
        await send({"type": "http.response.body"})


class Cache:
    """The answers that were asked for most recently."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable) -> Any:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        size += _ENTRY_BYTES
        self._bytes += size - self._entries.pop(key, (None, 0))[1]
        self._entries[key] = value, size
        while self._bytes > _CACHE_BYTES:
            self._bytes -= self._entries.popitem(last=False)[1][1]


class Thread:
    """Where small work is done. Threads that compute hold the GIL, so few may at once."""

    def __init__(self) -> None:
        self._limiter = anyio.CapacityLimiter(2)

    async def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(function, *arguments, limiter=self._limiter)


class Process:
    """Where large work is done. A process that ends gives all its memory back."""

    def __init__(self) -> None:
        self._lock = anyio.Lock()

    async def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function` must be a module's own, and its arguments and its value must pickle."""
        command = [sys.executable, "-P", "-m", "hk_service.api.helper"]
        async with self._lock:
            task = pickle.dumps((function, arguments))
            done = await anyio.run_process(command, input=task, stderr=None, check=False)
        if done.returncode:
            raise Refuse(
                500, f"the process that computed this ended with status {done.returncode}; see the log"
            )
        value, error = pickle.loads(done.stdout)
        if error:
            raise error
        return cast(T, value)


class Work:
    """Use it on the event loop alone."""

    def __init__(self) -> None:
        self.cache = Cache()
        self._thread, self._process = Thread(), Process()
        self._turns: dict[tuple[str, bool], anyio.Lock] = defaultdict(anyio.Lock)
        self._memory: dict[str, anyio.Semaphore] = defaultdict(lambda: anyio.Semaphore(_IN_MEMORY))

    @asynccontextmanager
    async def turn(self, request: Request, user: User, *, large: bool) -> AsyncIterator[Thread | Process]:
        """Wait until it is this user's turn. Read what is large inside the block, and not before it."""
        if not large:
            async with self._turns[user.name, False]:
                yield self._thread
            return
        # A request may take several turns, and would wait for itself if each took a place.
        if _HAS_PLACE not in request.scope:
            memory = self._memory[user.name]
            if memory.statistics().tasks_waiting >= _WAITING:
                detail = f"{_WAITING} of your large requests are waiting already"
                raise Refuse(429, detail, headers={"Retry-After": "5"})
            await request.scope[_EXITS].enter_async_context(memory)
            request.scope[_HAS_PLACE] = True
        async with self._turns[user.name, True]:
            yield self._process
