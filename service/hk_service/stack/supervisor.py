"""Child processes that are started again when they die, and that never outlive their parent."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self, cast

from hk_client.errors import HKError
from hk_service.stack import keeper

# The child reports to the keeper itself, so there is no moment at which it runs unknown.
_REGISTER = ["/bin/sh", "-c", 'echo "+$$" >&0; exec "$@" </dev/null', "hk"]
# A child that exits with an error this often, each time soon after its start, will never work.
_HOPELESS_EXITS, _SOON_SECONDS = 3, 10

log = logging.getLogger(__name__)


@dataclass
class _Child:
    name: str
    launch: Callable[[], subprocess.Popen]
    process: subprocess.Popen
    started: float
    fatal: Callable[[int], str]
    early_exits: int = 0


class Supervisor:
    """Children have their own sessions, so Ctrl-C reaches only the parent, which stops them in order."""

    def __init__(self, grace_seconds: float = 20) -> None:
        self._grace = grace_seconds
        self._children: list[_Child] = []
        self._failure: str | None = None
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        command = [sys.executable, "-I", "-S", keeper.__file__]
        self._keeper = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
        self._lifeline = cast(IO[bytes], self._keeper.stdin)
        self._watcher.start()
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._stopping.set()
            self._watcher.join()
            for child in reversed(self._children):
                if self._grace:
                    child.process.terminate()
                    with suppress(subprocess.TimeoutExpired):
                        child.process.wait(self._grace)
                self._bury(child)
        finally:
            self._lifeline.close()
            self._keeper.wait()

    def scratch(self) -> Path:
        """A private folder that goes when the children have gone."""
        folder = Path(tempfile.mkdtemp(prefix="hk-"))
        self.remove_at_end(folder)
        return folder

    def remove_at_end(self, folder: Path) -> None:
        self._lifeline.write(b"=" + os.fsencode(folder) + b"\n")

    def start(
        self,
        name: str,
        command: Sequence[str],
        *,
        env: Mapping[str, str] | None = None,
        fds: Sequence[int] = (),
        output: IO[bytes] | None = None,
        fatal: Callable[[int], str] = lambda status: "",
    ) -> None:
        """Whenever the child ends, `fatal` gets its status, and may name a cause that no restart mends."""

        def launch() -> subprocess.Popen:
            return subprocess.Popen(
                [*_REGISTER, *command],
                env=env,
                pass_fds=fds,
                stdin=self._lifeline,
                # Standard output is for results alone.
                stdout=output or subprocess.DEVNULL,
                stderr=output,
                start_new_session=True,
            )

        self._children.append(_Child(name, launch, launch(), time.monotonic(), fatal))

    def wait_until(self, ready: Callable[[], object], what: str, seconds: float) -> None:
        """Poll until `ready`. Raises if it takes too long, or a child cannot be kept up."""
        started = time.monotonic()
        while not ready():
            if self._failure:
                raise HKError(self._failure)
            if (waited := time.monotonic() - started) > seconds:
                raise HKError(f"{what} did not start within {seconds:g} s")
            time.sleep(min(0.02 + waited / 100, 0.5))

    def fatal_cause(self) -> str | None:
        """For a caller that has lost a child: why it cannot be kept up, if that shows within a moment."""
        self._watcher.join(2)
        return self._failure

    def wait_forever(self) -> None:
        self.wait_until(lambda: False, "", float("inf"))

    def _bury(self, child: _Child) -> None:
        """End what is left of the child's process group."""
        keeper.kill_group(child.process.pid)
        child.process.wait()
        with suppress(BrokenPipeError):
            self._lifeline.write(b"-%d\n" % child.process.pid)

    def _watch(self) -> None:
        while not self._stopping.wait(0.25):
            for child in list(self._children):
                if (status := child.process.poll()) is None:
                    continue
                self._bury(child)
                early = status > 0 and time.monotonic() - child.started < _SOON_SECONDS
                child.early_exits = child.early_exits + 1 if early else 0
                cause = child.fatal(status)
                if cause or child.early_exits >= _HOPELESS_EXITS:
                    cause = cause or f"{child.name} exits with status {status} as soon as it starts"
                    self._give_up(child, cause)
                    return
                log.warning("%s ended with status %d; starting it again", child.name, status)
                try:
                    child.process, child.started = child.launch(), time.monotonic()
                except OSError as error:  # as at a limit on processes or memory
                    self._give_up(child, f"cannot start {child.name} again: {error.strerror}")
                    return

    def _give_up(self, child: _Child, cause: str) -> None:
        self._children.remove(child)
        self._failure = cause
