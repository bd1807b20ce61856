"""The results of one job by several methods, as one table of their differences."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.model.kinds import METHODS
from hk_client.record.core import Record
from hk_client.record.table import label, printable, verdict, with_error

ROWS = 5  # times, for each observable
MOST_OBSERVABLES = 12


class _Curve(NamedTuple):
    """An observable at the times that all the results share, in the units that are shown."""

    value: Any
    error: Any  # of the sampling or the grid, and of the step
    trusted: Any

    def minus(self, other: "_Curve") -> "_Curve":
        return _Curve(
            self.value - other.value, np.hypot(self.error, other.error), self.trusted & other.trusted
        )

    def cell(self, at: Any) -> str:
        return with_error(self.value[at].item(), self.error[at].item()) + (" " if self.trusted[at] else "*")


def as_text(results: Mapping[str, Record], own: str) -> str:
    """Differences are from a method that approximates nothing, or failing that from the job's `own`."""
    found = {method: result for method, result in results.items() if result.names}
    lines = list(_differences(found, own)) if found else []
    for method, result in results.items():
        lines += [f"{method}: {verdict(result)}", *(f"{method}: Warning: {text}" for text in result.warnings)]
    return "\n".join(map(printable, lines))


def _differences(results: Mapping[str, Record], own: str) -> Iterator[str]:
    base = min(results, key=lambda method: (METHODS[method].symbols != "grid", method != own))
    others, first = [method for method in results if method != base], results[base]
    times = first.times[np.all([_places(first.times, r) >= 0 for r in results.values()], axis=0)]
    size, unit = first.display.convert(first.time_unit)
    rows = [["", label("t", unit), base, *(f"{method} − {base}" for method in others)]]
    names = [name for name in first if "time" in first[name].dims]
    for name in names[:MOST_OBSERVABLES]:
        reference = _curve(first, name, times)
        gaps = {m: _curve(results[m], name, times).minus(reference) for m in others if name in results[m]}
        title = label(name, first.display.convert(first[name].unit)[1])
        for row in evenly_spread(len(times), ROWS) if reference.value.ndim == 1 else ():
            cells = [gaps[method].cell(row) if method in gaps else "" for method in others]
            rows.append([title if row == 0 else "", f"{times[row] / size:.6g}", reference.cell(row), *cells])
        peaks = [_largest(gaps[method]) if method in gaps else "" for method in others]
        if any(peaks):
            rows.append([title if reference.value.ndim > 1 else "", "largest", "", *peaks])
        rows.append([""] * len(rows[0]))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for title, *cells in rows:
        padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "   ".join([title.ljust(widths[0]), *padded]).rstrip()
    yield "Errors include the step's. The largest difference is among the trusted times; * marks the others."
    every = dict.fromkeys(name for result in results.values() for name in result)
    if left := [name for name in every if name not in names[:MOST_OBSERVABLES]]:
        yield f"Not compared: {', '.join(left[:8])}{', …' * (len(left) > 8)}."


def _places(times: np.ndarray, result: Record) -> np.ndarray:
    """Where each time stands among the result's, or −1."""
    at = np.searchsorted(result.times, times * (1 - 1e-9)).clip(max=len(result.times) - 1)
    return np.where(np.isclose(result.times[at], times, rtol=1e-9, atol=0), at, -1)


def _curve(result: Record, name: str, times: np.ndarray) -> _Curve:
    series, at = result[name], _places(times, result)
    size = result.display.convert(series.unit)[0]
    step = np.nan_to_num(series.step_error) if "step_error" in series.fields else 0.0
    trusted = np.broadcast_to(result.trusted, series.stderr.shape[::-1]).T
    return _Curve(series.value[at] / size, np.hypot(series.stderr, step)[at] / size, trusted[at])


def _largest(gap: _Curve) -> str:
    sizes = np.where(gap.trusted & np.isfinite(gap.value), abs(gap.value), -1)
    return gap.cell(np.unravel_index(sizes.argmax(), sizes.shape)) if sizes.max() >= 0 else ""
