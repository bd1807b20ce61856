"""Mending Redis's append-only log after a power cut, which can leave zeros in place of its last writes."""

import logging
import os
import re
import shutil
import time
from pathlib import Path

_BLOCK = 2**20
_UNREADABLE = "Bad file format|check-aof|check-rdb|Error reading the RDB|Invalid AOF manifest"

log = logging.getLogger(__name__)


def _newest_log(folder: Path) -> Path | None:
    """The file that Redis was appending to: the last of type i in its manifest."""
    logs = folder / "appendonlydir"
    try:
        manifest = (logs / "appendonly.aof.manifest").read_text(errors="replace")
    except FileNotFoundError:
        return None
    names = re.findall(r"^file ([\w.]+) seq \d+ type i\b", manifest, re.MULTILINE)
    return logs / names[-1] if names and (logs / names[-1]).is_file() else None


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _BLOCK))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0


def mend_log(folder: Path) -> None:
    """A sound log ends with a line break. Once the zeros are gone, Redis drops a half command by itself."""
    if (path := _newest_log(folder)) is None:
        return
    size, sound = path.stat().st_size, _length_without_zeros(path)
    if sound == size:
        return
    copy = folder / f"{path.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
    try:
        shutil.copyfile(path, copy)
    except OSError:
        copy.unlink(missing_ok=True)
        raise
    os.truncate(path, sound)
    log.warning(
        "Redis's log ended in %d zero bytes, as after a power cut, and is mended. "
        "Its last writes may be lost: batches are computed again, but the newest jobs may be missing. "
        "A copy of the damaged log is %s",
        size - sound,
        copy,
    )


def damage(folder: Path, redis_log: str) -> str:
    """If Redis could not read its data, a message in place of its own, which names a missing tool."""
    if not re.search(_UNREADABLE, redis_log):
        return ""
    return (
        f"Redis's data in {folder / 'appendonlydir'} is damaged in a way that cannot be mended safely. "
        f"Nothing was changed: restore the data folder from a backup. {folder / 'log'} has the details"
    )
