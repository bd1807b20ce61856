"""Results as CSV, for spreadsheets and plotting programs. This format is not read back."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hk_client.record.core import Record
from hk_client.record.table import label, printable

FIELDS = ("value", "real", "imag", "stderr", "normalized", "normalized_stderr", "variance", "step_error")


def write(result: Record, path: Path) -> None:
    path.write_text(to_csv(result), encoding="utf-8", newline="")


def to_csv(result: Record) -> str:
    """One row a time if all observables are curves; otherwise one row an observable and point."""
    data = result.to_dict()
    about = {key: data.get(key) for key in ("state", "samples", "warnings", "spec", "provenance")}
    del data
    curves_only = all(result[name].dims == ("time",) for name in result)
    return render(_wide(result) if curves_only else _long(result), about)


def render(rows: Iterable[Sequence[Any]], about: Mapping[str, Any]) -> str:
    """The rows, and below them a `#` line for each entry of `about`."""
    buffer = io.BytesIO()  # a StringIO would take four bytes a character
    text = io.TextIOWrapper(buffer, "utf-8", "surrogatepass", newline="")
    csv.writer(text, lineterminator="\n").writerows([_cell(item) for item in row] for row in rows)
    for key, value in about.items():
        text.write(f"# {key}: {_comment(value)}\n")
    text.flush()
    return str(buffer.getbuffer(), "utf-8", "surrogatepass")


def _wide(result: Record) -> Iterator[Sequence[Any]]:
    columns = {label("time", result.time_unit): result.times, "trusted": result.trusted.astype(int)}
    headings, arrays = list(columns), list(columns.values())
    for name in result:
        series = result[name]
        for field in (field for field in FIELDS if field in series.fields):
            headings.append(label(name, series.unit) if field == "value" else f"{name} {field}")
            arrays.append(getattr(series, field))
    yield headings
    yield from zip(*(array.tolist() for array in arrays), strict=True)


def _long(result: Record) -> Iterator[Sequence[Any]]:
    dims = {dim: unit for name in result for dim, unit in result[name].axis_units.items()}
    fields = [field for field in FIELDS if any(field in result[name].fields for name in result)]
    axes = [label(dim, unit) for dim, unit in dims.items()]
    yield ["observable", "unit", *axes, "trusted", *fields]
    for name in result:
        series = result[name]
        grids = dict(zip(series.dims, np.meshgrid(*series.axes.values(), indexing="ij"), strict=True))
        columns = grids | {field: getattr(series, field) for field in series.fields}
        # What has no time axis was made from the whole run.
        times = grids.get("time", np.full(series.stderr.shape, result.times.max(initial=0)))
        columns["trusted"] = np.isin(times, result.times[result.trusted]).astype(int)
        blank = np.full(series.stderr.shape, np.nan)
        # Number by number, since whole columns as lists would take tens of megabytes.
        cells = (map(np.generic.item, columns.get(key, blank).flat) for key in [*dims, "trusted", *fields])
        yield from ([name, series.unit, *row] for row in zip(*cells, strict=True))


def _cell(item: Any) -> Any:
    if not isinstance(item, str):
        return item if math.isfinite(item) else ""
    return _text_cell(item)


@lru_cache(maxsize=1024)  # A long table repeats its names in every row.
def _text_cell(item: str) -> str:
    # A spreadsheet runs a cell that starts with = + - or @, and may split cells at ";" as well as ",".
    # A "#" would cut the row short for a reader that skips the comments.
    text = printable(item).replace("#", "＃")
    return re.sub(r"""(^|[;,])(?=[\s"]*[=+\-@＝＋－＠])""", r"\1'", text)


def _comment(value: Any) -> str:
    """JSON in which no text can start a cell: a comment is not quoted, so separators are escaped."""

    def escape(string: re.Match[str]) -> str:
        risky = r"""(?<=^")[=+\-@ ]|[,;](?=(?:\s|\\")*[=+\-@])"""
        return re.sub(risky, lambda match: f"\\u{ord(match[0]):04x}", string[0])

    return re.sub(r'"(?:[^"\\]|\\.)*"', escape, json.dumps(value))
