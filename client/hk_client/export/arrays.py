"""A result split into named arrays and a JSON header, which is how NPZ and NetCDF files hold it."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.record.core import Record
from hk_client.statistics.document import ARRAY_FIELDS, Floats, check_format, to_lists

HEADER = "hk_result"


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    numbers: Floats
    attributes: dict[str, str]


def split(result: Record) -> tuple[dict[str, Variable], str]:
    """The arrays by name, and the document with each array replaced by its name."""
    header = result.to_dict()
    header["times"] = "time"
    variables = {"time": Variable(("time",), result.times, {"units": result.time_unit})}
    taken = {HEADER, "time", "trusted", "file", "allow_pickle"}  # the last two are arguments of savez

    def claim(wish: str) -> str:
        # NetCDF forbids "/" and some other characters in a name; long_name keeps the real one.
        name = re.sub(r"\W+", "_", wish, flags=re.ASCII).strip("_")[:100] or "observable"
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    # Values are named first, so that an observable called "q1_stderr" keeps that name.
    stems = {name: claim(name) for name in result}
    for name, stem in stems.items():
        series, entry = result[name], header["observables"][name]
        for dim in entry.get("axes", {}):
            axis = entry["axes"][dim] = claim(f"{stem}_{dim}")
            variables[axis] = Variable(
                (axis,), series.axes[dim], {"long_name": dim, "units": series.axis_units[dim]}
            )
        dims = tuple("time" if dim == "time" else entry["axes"][dim] for dim in series.dims)
        for field in series.fields:
            entry[field] = stem if field == "value" else claim(f"{stem}_{field}")
            attributes = {"long_name": name if field == "value" else f"{field} of {name}"}
            if series.unit and field in (
                "value",
                "real",
                "imag",
                "stderr",
                "normalized",
                "normalized_stderr",
            ):
                attributes["units"] = series.unit
            variables[entry[field]] = Variable(dims, getattr(series, field), attributes)
    return variables, json.dumps(header, allow_nan=False)


def join(header: str, array: Callable[[str], Any]) -> Any:
    """The document again, from the header and a function that gives an array by its name."""
    data = json.loads(header)
    check_format(data)

    def numbers(name: str) -> Any:
        return to_lists(np.asarray(array(name), dtype=np.float64))

    data["times"] = numbers(data["times"])
    for entry in data["observables"].values():
        entry.update({field: numbers(entry[field]) for field in ARRAY_FIELDS if field in entry})
        if "axes" in entry:
            entry["axes"] = {dim: numbers(name) for dim, name in entry["axes"].items()}
    return data
