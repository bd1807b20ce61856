"""Ends the supervisor's children when the supervisor is gone, however it went.

Standard input has a line "+PGID" for each process group that starts, "-PGID" for each that has ended, and
"=FOLDER" for each folder to remove. It closes when the supervisor exits. Run as a bare script.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress


def kill_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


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

    # No ceremony is needed: the ledger is made to survive this.
    for group in groups:
        kill_group(group)
    if groups:
        time.sleep(0.1)  # for the writes that they had begun
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
