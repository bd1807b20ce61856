"""The connection to Redis, and the ledger's scripts."""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from hk_client.errors import HKError
from hk_service.settings import Settings

FORMAT = 1
FULL = "Redis is full: delete old jobs, or raise its maxmemory"
_CANNOT_WRITE = "Redis cannot write to its disk, which may be full"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.{1 if size < 1e7 else 0}f} MB"


def no_room_for(size: float) -> str:
    return f"{FULL}. A job is paused until there is room for {megabytes(size)} of sums"


def explain(error: redis.RedisError) -> str:
    """Why Redis cannot be used, in words for a user."""
    if isinstance(error, redis.exceptions.OutOfMemoryError):
        return FULL
    if isinstance(error, redis.exceptions.BusyLoadingError):
        return "Redis is starting up"
    if isinstance(error, redis.AuthenticationError):
        return "Redis refuses the password"
    if isinstance(error, redis.ConnectionError | redis.TimeoutError):
        return "Redis is down or cannot be reached"
    return _CANNOT_WRITE if "MISCONF" in str(error) else f"Redis refuses the request: {error}"


class Shortage(NamedTuple):
    """Why no job can go on, and why some cannot. Each is empty if there is no such cause."""

    of_all: str
    of_some: str


@cache
def scripts() -> dict[str, str]:
    """The source of each script in lua/, by name."""
    folder = files(__package__) / "lua"
    common = "".join(path.read_text() for path in sorted((folder / "common").iterdir(), key=str))
    sources = {path.name: path.read_text() for path in folder.iterdir() if path.name.endswith(".lua")}
    return {name[:-4]: source.replace("\n", f"\n{common}\n", 1) for name, source in sources.items()}


class Store:
    """A Redis client that gives up quickly, and runs the scripts in lua/ by name."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        try:
            # No blind retries: the callers know which of their requests are safe to repeat.
            self.redis: Any = redis.Redis.from_url(
                settings.redis_url.get_secret_value(),
                decode_responses=True,
                protocol=2,
                socket_timeout=10,
                socket_connect_timeout=3,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError:
            # The parser's own message may quote the password.
            raise HKError(
                "the Redis URL must look like redis://:PASSWORD@HOST:PORT/0 or unix://PATH"
            ) from None
        self._scripts = {name: self.redis.register_script(source) for name, source in scripts().items()}

    def run(self, script: str, *arguments: str | float) -> Any:
        return self._scripts[script](args=arguments)

    def now(self) -> float:
        """Redis's clock in seconds since 1970, which is the only one that the ledger uses."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def answers(self) -> bool:
        try:
            return bool(self.redis.ping())
        except redis.RedisError:
            return False

    def shortage(self) -> Shortage:
        room, needed, disk = self.run("room")
        if self.redis.info("persistence").get("aof_last_write_status", "ok") != "ok":
            disk = _CANNOT_WRITE
        return Shortage(disk or ("" if room else FULL), no_room_for(float(needed)) if needed else "")

    def note_disk(self, cause: str) -> None:
        """Pause all jobs for this want of room on the disk; with no cause, let them go on."""
        if cause:
            self.run("note", "hk:disk_full", cause)
        else:
            self.redis.delete("hk:disk_full")

    def persistent(self) -> bool:
        return bool(self.redis.info("persistence").get("aof_enabled"))

    def check(self) -> None:
        """Refuse a Redis that could lose jobs, or a ledger that this release cannot read."""
        info = self.redis.info()
        if int(str(info["redis_version"]).split(".")[0]) < 7:
            raise HKError(f"Redis 7 or later is needed; this is {info['redis_version']}")
        if info["maxmemory"] and info["maxmemory_policy"] != "noeviction":
            raise HKError("Redis could evict jobs: set its maxmemory-policy to noeviction")
        found = self.redis.get("hk:format")
        if found is None:
            self.run("note", "hk:format", FORMAT)
        elif found != str(FORMAT):
            raise HKError(f"the ledger has format {found} and this release reads format {FORMAT}: upgrade it")
