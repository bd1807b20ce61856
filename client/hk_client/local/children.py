"""Child processes that compute batches. Idle ones are kept for a while, since a start takes a second."""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading

from hk_client.errors import JobFailed
from hk_client.local.job import Batch
from hk_client.planning.cores import ONE_THREAD
from hk_client.statistics.sums import Sums

# Long enough for a loop over jobs, and short enough that an open notebook does not hold the memory.
_IDLE_SECONDS = 30


def _environment() -> dict[str, str]:
    """A child finds the packages that this process finds."""
    return os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


class Child:
    def __init__(self) -> None:
        self.environment = _environment()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hk_client.local.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self.environment,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def compute(self, batch: Batch) -> Sums:
        """Blocks until the sums are there. Raises JobFailed."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        request = json.dumps([json.dumps(batch.job.spec.document()), batch.number, batch.size])
        with contextlib.suppress(BrokenPipeError):
            requests.write(request.encode() + b"\n")
            requests.flush()
        while (line := replies.readline()).endswith(b"\n"):
            reply = json.loads(line)
            if "sums" in reply:
                return Sums.from_json(reply["sums"])
            if "error" in reply:
                raise JobFailed(reply["error"])
            batch.job.fraction = reply["fraction"]
        code = self._process.wait()
        how = f"was ended by signal {-code}" if code < 0 else f"ended with exit code {code}"
        raise JobFailed(f"the process that computed batch {batch.number} {how}")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert pipe
                pipe.close()


class _Idle:
    """The children that no run is using. Whoever pops one owns it, so threads need no lock."""

    def __init__(self) -> None:
        self._timers: dict[Child, threading.Timer] = {}
        atexit.register(self.stop_all)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._timers.clear)

    def __len__(self) -> int:
        return len(self._timers)

    def take(self) -> Child:
        """An idle child, or else a new one."""
        for child in list(self._timers):
            if timer := self._timers.pop(child, None):
                timer.cancel()
                if child.alive and child.environment == _environment():
                    return child
                child.stop()
        return Child()

    def keep(self, child: Child) -> None:
        self._timers[child] = timer = threading.Timer(_IDLE_SECONDS, self._stop, [child])
        timer.daemon = True
        timer.start()

    def _stop(self, child: Child) -> None:
        if self._timers.pop(child, None):
            child.stop()

    def stop_all(self) -> None:
        for child in list(self._timers):
            self._stop(child)


idle = _Idle()
