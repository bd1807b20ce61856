"""Real `hk` processes for tests and benchmarks: starting them, finding their children, ending them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil
import redis

from hk_client import Client
from hk_service.accounts import Accounts
from hk_service.ledger.store import Store
from hk_service.settings import Settings

CASES = Path(__file__).parent / "cases"
HK = [sys.executable, "-m", "hk_client"]


def case(name: str, kind: str = "job") -> dict[str, Any]:
    return json.loads((CASES / f"{name}.{kind}.json").read_text())


def small_spec(samples: int = 2000, seed: int = 1, **changes: Any) -> dict[str, Any]:
    """The 2-D Hénon–Heiles case with fewer samples. Tests share its compiled kernel."""
    sampling = {"density": "sqrt_husimi", "samples": samples, "seed": seed}
    return case("henon_heiles_2d") | {"sampling": sampling} | changes


def until(condition: Callable[[], Any], seconds: float = 120) -> Any:
    """Poll for something true, and return it."""
    started = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, f"still false after {seconds} s"
        time.sleep(min(0.05 + waited / 5, 0.3))  # Asking takes time from the processes that are waited for.
    return value


def environment(**settings: object) -> dict[str, str]:
    """Of the caller's own settings, only the choice of the Redis server and the kernel cache get through."""
    kept = ("HK_REDIS_SERVER", "HK_CACHE_DIR")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("HK_") or key in kept}
    return inherited | {f"HK_{name.upper()}": str(value) for name, value in settings.items()}


def hk(*arguments: object, **settings: object) -> subprocess.CompletedProcess[str]:
    command = [*HK, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=240)


def alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Running:
    """An `hk` command in the background, with its output in a file."""

    def __init__(self, log: Path, *arguments: object, env: dict[str, str]) -> None:
        self._log = log
        with log.open("w") as file:
            self.process = psutil.Popen([*HK, *map(str, arguments)], env=env, stdout=file, stderr=file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """A graceful stop takes seconds, so it is left to those who call `stop`."""
        if self.process.poll() is None:
            processes = self.tree()
            self.process.kill()  # its keeper ends the others
            self.process.wait()
            until(lambda: not any(map(alive, processes)))

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(90)

    @property
    def log(self) -> str:
        return self._log.read_text()

    def tree(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]

    def child(self, *words: str) -> psutil.Process:
        """The supervised process that has one of these words in its command line."""

        def find() -> psutil.Process | None:
            for process in self.process.children():
                with suppress(psutil.Error):
                    if any(word in " ".join(process.cmdline()[:5]) for word in words):
                        return process
            return None

        return until(find)

    def kill_all(self) -> None:
        """kill -9 every process at once, so that none can tidy up after another."""
        processes = self.tree()
        for action in (psutil.Process.suspend, psutil.Process.kill):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    action(process)
        self.process.wait()
        until(lambda: not any(map(alive, processes)))


class Stack(Running):
    """`hk serve` on a free port. Keywords are settings."""

    def __init__(self, folder: Path, workers: int = 2, port: int = 0, **settings: object) -> None:
        folder.mkdir(exist_ok=True)
        self.data_dir = folder / "data"
        self._folder, self._settings = folder, settings
        arguments = "serve", "--port", port, "--workers", workers, "--data-dir", self.data_dir
        super().__init__(folder / "serve.log", *arguments, env=environment(**settings))
        until(lambda: "Serving on" in self.log or self.process.poll() is not None)
        assert "Serving on" in self.log, self.log
        self.url = self.log.partition("Serving on ")[2].split()[0]

    def client(self, token: str = "") -> Client:
        return Client(self.url, token=token, retry_seconds=120)

    @property
    def redis_url(self) -> str:
        return (self.data_dir / "redis" / "url").read_text()

    def redis(self) -> redis.Redis:
        return redis.Redis.from_url(self.redis_url, decode_responses=True)

    def redis_process(self) -> psutil.Process:
        return self.child("valkey-server", "redis-server")

    def worker(self, name: str, slots: int = 1, **env: str) -> Running:
        """One more `hk worker`. Keywords are environment variables."""
        variables = environment(redis_url=self.redis_url, **self._settings) | env
        log = self._folder / f"{name}.log"
        return Running(log, "worker", "--workers", slots, "--name", name, env=variables)

    def add_user(self, name: str, *, admin: bool = False) -> str:
        """Returns the token."""
        return Accounts(Store(Settings().with_redis(self.redis_url))).add(name, admin=admin)
