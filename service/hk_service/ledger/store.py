"""The connection to Redis, and the ledger's scripts."""

from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from hk_client.errors import HKError
from hk_service.settings import Settings

FORMAT = 1
FULL = "Redis is full: delete old jobs, or raise its maxmemory"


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
    return f"Redis refuses the request: {error}"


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
        sources = {path.name: path.read_text() for path in (files(__package__) / "lua").iterdir()}
        common = sources.pop("common.lua")
        self._scripts = {}
        for name, source in sources.items():
            shebang, body = source.split("\n", 1)
            self._scripts[name] = self.redis.register_script(f"{shebang}\n{common}\n{body}")

    def run(self, script: str, *arguments: str | float) -> Any:
        return self._scripts[f"{script}.lua"](args=arguments)

    def now(self) -> float:
        """Redis's clock in seconds since 1970, which is the only one that the ledger uses."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def answers(self) -> bool:
        try:
            return bool(self.redis.ping())
        except redis.RedisError:
            return False

    def full(self) -> bool:
        memory = self.redis.info("memory")
        return bool(0 < memory["maxmemory"] < memory["used_memory"] - memory["mem_not_counted_for_evict"])

    def check(self) -> None:
        """Refuse a Redis that could lose jobs, or a ledger that this release cannot read."""
        info = self.redis.info()
        if int(str(info["redis_version"]).split(".")[0]) < 7:
            raise HKError(f"Redis 7 or later is needed; this is {info['redis_version']}")
        if info["maxmemory"] and info["maxmemory_policy"] != "noeviction":
            raise HKError("Redis could evict jobs: set its maxmemory-policy to noeviction")
        found = self.redis.get("hk:format")
        if found is None:
            self.redis.set("hk:format", FORMAT, nx=True)
        elif found != str(FORMAT):
            raise HKError(f"the ledger has format {found} and this release reads format {FORMAT}: upgrade it")
