"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hk_client.errors import ResultError


def check_place(path: Path) -> None:
    """Raise now if no file can be written here, before long work is done for it."""
    if path.is_dir():
        raise ResultError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ResultError(f"cannot write {path}: {path.parent} is not a folder that you can write to")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place once the block has succeeded."""
    try:
        target = path.resolve()  # write through a symbolic link, not over it
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        scratch = target.with_name(f".hk-{secrets.token_hex(6)}{target.suffix}")
        scratch.touch(exist_ok=False)
        try:
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ResultError(f"cannot write {path}: {error.strerror or error}") from None
