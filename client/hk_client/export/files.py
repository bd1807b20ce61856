"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hk_client.errors import ResultError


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
