"""The embedded Redis's disk: pausing before it is full, and saying so if it is."""

import logging
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from redis import RedisError

from hk_service.ledger.store import Store, megabytes

# Jobs pause with less than this free, or a twentieth of a small disk. Redis ends if one write fails.
RESERVE_BYTES = 256 * 2**20
_LOOK_SECONDS = 1
_WRITE_ERROR = re.compile(
    "No space left on device|Disk quota exceeded|File too large|AOF (write|fsync) error"
)

log = logging.getLogger(__name__)


def cannot_write(folder: Path, cause: object) -> str:
    return (
        f"the disk that holds {folder} is full or cannot be written ({cause}). "
        "Make room and start again: all that was stored is kept"
    )


def blame(folder: Path, status: int, redis_log: str) -> str:
    """If the disk is why Redis has ended, the message that says so."""
    if status == -signal.SIGXFSZ:
        return cannot_write(folder, "a file has reached the limit of `ulimit -f`")
    try:
        # A full disk leaves no word in the log, and a quota does not show in the free space.
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            for _ in range(2):  # the first write may be cut short without an error
                probe.write(bytes(2**15))
            os.fsync(probe.fileno())
    except OSError as error:
        return cannot_write(folder, error.strerror)
    found = _WRITE_ERROR.search(redis_log) if status > 0 else None
    return cannot_write(folder, found[0]) if found else ""


def _shortage(folder: Path) -> str:
    total, _, free = shutil.disk_usage(folder)
    if free >= (reserve := min(RESERVE_BYTES, total // 20)):
        return ""
    return f"the disk of the service's data folder is full: jobs go on once {megabytes(reserve)} are free"


@contextmanager
def watched(folder: Path, store: Store) -> Iterator[None]:
    """Pause the jobs for as long as the disk is nearly full."""
    stop = threading.Event()

    def watch() -> None:
        noted = None
        while True:
            with suppress(OSError, RedisError):
                if (cause := _shortage(folder)) != noted:
                    store.note_disk(cause)
                    if cause or noted:
                        log.warning("%s: %s", folder, cause or "the disk has room again")
                    noted = cause
            if stop.wait(_LOOK_SECONDS):
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
