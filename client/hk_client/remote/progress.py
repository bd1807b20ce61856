"""Showing a job's progress on standard error: a bar for a person, a few plain lines for a log file."""

import sys
import time
import warnings
from collections.abc import Iterable
from typing import Any

from hk_client.record.table import printable
from hk_client.remote.messages import JobStatus

_LINE_SECONDS = 60
# Between two batches a job often waits for an instant, which is not worth a word.
_WAITING_SECONDS = 2


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def describe(status: JobStatus, *, waiting: bool = True) -> str:
    """One line on where the job stands."""
    parts = [status.state, f"{status.samples_done:,} of {status.samples:,} samples"]
    if status.seconds_left is not None:
        parts.append(f"{duration(status.seconds_left)} left")
    if note := status.reason or (waiting and status.waiting):
        parts.append(printable(note))
    return ", ".join(parts)


class Progress:
    def __init__(self) -> None:
        self._bar: Any = None
        self._interactive = "ipykernel" in sys.modules or sys.stderr.isatty()
        self._busy_at = self._line_at = time.monotonic()
        self._last: tuple[object, ...] = ()

    def show(self, status: JobStatus) -> None:
        now = time.monotonic()
        if not status.waiting:
            self._busy_at = now
        waiting = now - self._busy_at > _WAITING_SECONDS
        label = printable(status.name or f"job {status.id}".strip())[:24]
        self._report(label, status.progress, describe(status, waiting=waiting), (status.ended, waiting))

    def show_sweep(self, ended: int, total: int, going: Iterable[JobStatus]) -> None:
        fraction = (ended + sum(status.progress for status in going if not status.ended)) / max(total, 1)
        self._report("sweep", fraction, f"{ended} of {total} jobs ended", (ended == total,))

    def _report(self, label: str, fraction: float, text: str, phase: tuple[bool, ...]) -> None:
        now, step = time.monotonic(), (*phase, int(10 * fraction))
        if self._interactive:
            self._draw(label, fraction, text)
        elif step != self._last or now - self._line_at > _LINE_SECONDS:
            self._last, self._line_at = step, now
            print(f"{label}: {int(100 * fraction)}% {text}", file=sys.stderr, flush=True)

    def _draw(self, label: str, fraction: float, text: str) -> None:
        if self._bar is None:
            with warnings.catch_warnings():
                # A notebook without ipywidgets gets the text bar, and needs no lecture.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
            self._bar = tqdm(total=1.0, desc=label, bar_format=shape, miniters=0, dynamic_ncols=True)
        self._bar.set_postfix_str(text.removeprefix("running, "), refresh=False)
        self._bar.n = fraction
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
