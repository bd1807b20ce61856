"""Compiled code on disk. A cache that is missing, read-only, full or damaged only makes a start slower.

An entry is one file, named by its key, that begins with the SHA-256 of the rest. It is written in place: a
reader takes a half-written file for a missing one, and a writer that is killed leaves no scratch file behind.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_DIGEST = 32
# Some ten thousand routines. Beyond this, those that were used longest ago go.
MOST_BYTES = 1 << 30


def directory() -> Path:
    if chosen := os.environ.get("HK_CACHE_DIR"):
        return Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "herman-kluk"
    except RuntimeError:
        raise FileNotFoundError("this user has no home folder") from None


def key_of(*parts: object) -> str:
    """Pass long text as bytes. They are hashed as they are, which is far quicker than their `repr`."""
    short = [hashlib.sha256(part).digest() if isinstance(part, bytes) else part for part in parts]
    return hashlib.sha256(repr(short).encode()).hexdigest()


def read(key: str) -> bytes | None:
    try:
        path = directory() / f"{key}.bin"
        stored = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(stored[_DIGEST:]).digest() != stored[:_DIGEST]:
        return None
    with suppress(OSError):
        os.utime(path)
    return stored[_DIGEST:]


def write(key: str, content: bytes) -> None:
    with suppress(OSError):
        folder = directory()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _make_room(folder)
        path = folder / f"{key}.bin"
        try:
            path.write_bytes(hashlib.sha256(content).digest() + content)
        except OSError:
            path.unlink()


@cache
def _make_room(folder: Path) -> None:
    """Once in a process. The folder may hold other people's files too, which stay."""
    entries = []
    for path in folder.glob("[0-9a-f]" * 2 * _DIGEST + ".bin"):
        with suppress(OSError):
            found = path.stat()
            entries.append((found.st_mtime, found.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
