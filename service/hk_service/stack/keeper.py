"""Ends the supervisor's children when the supervisor is gone, however it went.

Standard input has a line "+PGID" for each process group that starts, "-PGID" for each that has ended, and
"=FOLDER" for each folder to remove. It closes when the supervisor exits. Run as a bare script.
"""

import os
import shutil
import signal
import sys
import time

_GRACE_SECONDS = 3


def signal_group(group: int, number: int) -> bool:
    """False if the group has no process left."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def main() -> None:
    # A batch system signals every process of a job, and this one must outlive the others.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    groups: set[int] = set()
    folders = []
    for line in sys.stdin.buffer:
        if line.startswith(b"="):
            folders.append(line[1:-1])
        elif line.startswith(b"+"):
            groups.add(int(line[1:]))
        else:
            groups.discard(int(line[1:]))

    groups = {group for group in groups if signal_group(group, signal.SIGTERM)}
    deadline = time.monotonic() + _GRACE_SECONDS
    while groups and time.monotonic() < deadline:
        time.sleep(0.05)
        groups = {group for group in groups if signal_group(group, 0)}
    for group in groups:
        signal_group(group, signal.SIGKILL)
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
