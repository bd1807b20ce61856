"""A result as a short table, for terminals and notebooks."""

import html
import math

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.model.kinds import METHODS
from hk_client.record.core import Record
from hk_client.record.series import Series

ROWS = 9
WIDTH = 100
MOST_COLUMNS = 24
STEP_MARK = "†"


def with_error(value: complex, error: float) -> str:
    """`value ± error`, with two digits of the error and no digit of the value beyond them."""
    parts = [value.real, value.imag] if isinstance(value, complex) else [value]
    if not all(map(math.isfinite, parts)):
        return "undefined"
    largest = max(map(abs, parts))

    def join(style: str, scale: float = 1.0) -> str:
        real, *imag = (part / scale for part in parts)
        return f"{real:z{style}}" + "".join(f"{part:+z{style}}i" for part in imag)

    if not math.isfinite(error):
        return join(".6g") + " ± ?"
    if error == 0:
        return join(".8g")
    if error < 1e-9 * largest:
        return f"{join('.10g')} ± {error:.0e}"
    power = math.floor(math.log10(max(largest, error)))
    decimals = 1 - math.floor(math.log10(error))
    if -4 <= power <= 5 and decimals >= 0:
        return f"{join(f'.{decimals}f')} ± {error:.{decimals}f}"
    style, scale = f".{decimals + power}f", 10.0 ** max(power, -307)
    return f"({join(style, scale)} ± {error / scale:{style}})e{power}"


def label(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def printable(text: str) -> str:
    """Names come from other people's jobs: keep their control characters away from the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def headline(result: Record) -> str:
    method = result.spec.get("method", "herman_kluk")
    sampled = method not in METHODS or METHODS[method].sampled  # a later release's result may have another
    facts = [result.state, str(method)] + [f"{result.samples:,} samples"] * sampled
    return (f"{result.name}: " if result.name else "") + ", ".join(facts)


def trust(result: Record) -> str:
    if not result.names:
        return "No samples yet."
    if result.trusted_until is None:
        return "Not trusted at any time (*)."
    if result.trusted.all():
        return "Trusted at all times."
    size, unit = result.display.convert(result.time_unit)
    return f"Trusted until t = {result.trusted_until / size:g} {unit}".rstrip() + "; * marks later times."


def verdict(result: Record) -> str:
    """An older result has none, and says only how far it is trusted."""
    return result.verdict["text"] if result.verdict else trust(result)


def as_text(result: Record) -> str:
    times, *columns = (_padded(column) for column in _columns(result))
    blocks: list[list[list[str]]] = []
    for column in columns:
        if not blocks or sum(len(other[0]) + 3 for other in blocks[-1]) + len(column[0]) > WIDTH:
            blocks.append([times])
        blocks[-1].append(column)
    lines = [headline(result), ""]
    for block in blocks:
        lines += [*("   ".join(row) for row in zip(*block, strict=True)), ""]
    return "\n".join(map(printable, lines + _notes(result)))


def as_html(result: Record) -> str:
    def cells(tag: str, texts: tuple[str, ...] | list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    columns = _columns(result)
    head, *rows = zip(*columns, strict=True)
    body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{cells('th', head)}</tr></thead><tbody>{body}</tbody></table>"
    title = cells("strong", [headline(result)])
    return f"<div>{title}{table if len(columns) > 1 else ''}{cells('p', _notes(result))}</div>"


def _curves(result: Record) -> list[Series]:
    return [result[name] for name in result.names if result[name].dims == ("time",)]


def _columns(result: Record) -> list[list[str]]:
    """The times and then the curves, each under its heading."""
    count = len(result.times)
    rows = evenly_spread(count, ROWS)
    size, unit = result.display.convert(result.time_unit)
    times = [f"{result.times[row] / size:g}" + (" " if result.trusted[row] else "*") for row in rows]
    columns = [[label("t", unit), *times]]
    for series in _curves(result)[:MOST_COLUMNS]:
        size, unit = result.display.convert(series.unit)
        columns.append([label(series.name, unit), *_cells(series, rows, size)])
    return columns


def _by_step(series: Series, rows: np.ndarray) -> np.ndarray:
    """Where the time step's error is the larger, and so decides which digits mean anything."""
    if "step_error" not in series.fields:
        return np.zeros(len(rows), dtype=bool)
    return series.step_error[rows] > series.stderr[rows]


def _cells(series: Series, rows: np.ndarray, size: float) -> list[str]:
    """`size` is that of the unit in which they are shown."""
    marked = _by_step(series, rows)
    return [
        with_error(
            series.value[row].item() / size, (series.step_error if mark else series.stderr)[row].item() / size
        )
        + (STEP_MARK if mark else " " * bool(marked.any()))
        for row, mark in zip(rows, marked, strict=True)
    ]


def _padded(column: list[str]) -> list[str]:
    width = max(map(len, column))
    return [text.rjust(width) for text in column]


def _notes(result: Record) -> list[str]:
    notes = []
    if hidden := _curves(result)[MOST_COLUMNS:]:
        notes.append(f"Not shown: {len(hidden)} more observables, from {hidden[0].name} on.")
    for name in result.names:
        if result[name].dims != ("time",):
            shape = " × ".join(f"{len(axis)} {dim}" for dim, axis in result[name].axes.items())
            notes.append(f"{name}: on a grid of {shape} points; save the result and plot it to see it.")
    rows = evenly_spread(len(result.times), ROWS)
    if any(_by_step(series, rows).any() for series in _curves(result)[:MOST_COLUMNS]):
        notes.append(f"{STEP_MARK} This is step_error, the time step's error, which exceeds stderr there.")
    if lines := result.scales.get("lines"):
        notes.append(" ".join(f"{line['label'].capitalize()}: {line['text']}." for line in lines))
    return [*notes, verdict(result), *(f"Warning: {warning}" for warning in result.warnings)]
