"""Results as pandas tables."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from hk_client.errors import ResultError
from hk_client.export.extras import require
from hk_client.export.stacked import coordinate
from hk_client.record.core import Record

if TYPE_CHECKING:
    import pandas

# The fields that have the observable's unit. The others describe the sampling, and stay with `Series`.
_FIELDS = ("stderr", "step_error", "normalized", "normalized_stderr")


def to_frame(result: Record, observables: str | Sequence[str] | None) -> "pandas.DataFrame":
    require("to_pandas()", "pandas")
    import pandas

    names = [observables] if isinstance(observables, str) else list(observables or _default(result))
    if unknown := [name for name in names if name not in result]:
        raise ResultError(f"no observable {unknown[0]!r}; there are {', '.join(result)}")
    axes = result[names[0]].axes if names else {"time": result.times}
    columns: dict[str, Any] = {}
    for name in names:
        series = result[name]
        if series.dims != tuple(axes) or any(list(series.axes[dim]) != list(axes[dim]) for dim in axes):
            raise ResultError(f"{names[0]!r} and {name!r} have different axes: ask for one at a time")
        columns[name] = series.value.ravel()
        for field in (field for field in _FIELDS if field in series.fields):
            columns[_free(f"{name}_{field}", names)] = getattr(series, field).ravel()
    index = pandas.MultiIndex.from_product(list(axes.values()), names=list(axes))
    frame = pandas.DataFrame(columns, index if len(axes) > 1 else index.get_level_values(0))
    # What has no time axis was made from the whole run.
    timed, until = "time" in axes, result.times[result.trusted]
    frame[_free("trusted", names)] = index.isin(until, "time") if timed else result.trusted.all()
    units = result[names[0]].axis_units if names else {"time": result.time_unit}
    frame.attrs = {"units": units | {name: result[name].unit for name in names}, "warnings": result.warnings}
    return frame


def stack_frames(
    grid: Mapping[str, Sequence[Any]],
    results: Sequence[Record | None],
    observables: str | Sequence[str] | None,
) -> "pandas.DataFrame":
    """`results` are in the order of the grid's product. Jobs without samples have no rows."""
    require("to_pandas()", "pandas")
    import pandas

    places = zip(product(*map(coordinate, grid.values())), results, strict=True)
    found = [(key, to_frame(result, observables)) for key, result in places if result and result.names]
    if not found:
        raise ResultError("no job of this sweep has samples")
    keys, frames = zip(*found, strict=True)
    table = pandas.concat(frames, keys=keys, names=[_free(path, frames[0].index.names) for path in grid])
    table = table.sort_index()
    table.attrs = {"units": frames[0].attrs["units"]}
    return table


def _default(result: Record) -> list[str]:
    return [name for name in result if result[name].dims == ("time",)] or result.names


def _free(wish: str, taken: Sequence[str]) -> str:
    return _free(f"{wish}_", taken) if wish in taken else wish
