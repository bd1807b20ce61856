"""The results of a sweep as one xarray dataset over its parameters."""

import json
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from hk_client.errors import ResultError
from hk_client.export import arrays
from hk_client.export.extras import require
from hk_client.record.core import Record

if TYPE_CHECKING:
    import xarray


def stack(grid: Mapping[str, Sequence[Any]], results: Sequence[Record | None]) -> "xarray.Dataset":
    """`results` are in the order of the grid's product. Axes that differ are joined, with NaN in the gaps."""
    require("to_xarray()", "xarray")
    import xarray

    found = {place: _variables(result) for place, result in enumerate(results) if result is not None}
    models = {name: item for variables in found.values() for name, item in variables.items()}
    axes = {
        name: np.unique(np.concatenate([_snapped(v[name].numbers) for v in found.values() if name in v]))
        for name, item in models.items()
        if item.dims == (name,)
    }
    taken = set(models)

    def claim(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    parameters = {claim(path): coordinate(values) for path, values in grid.items()}
    shape = [len(values) for values in grid.values()]
    data: dict[str, Any] = {}
    for name, model in models.items():
        if name in axes:
            continue
        numbers = np.full([len(results), *(len(axes[dim]) for dim in model.dims)], np.nan)
        for place, variables in found.items():
            if name in variables:
                if variables[name].dims != model.dims:
                    raise ResultError(f"{name!r} is a different kind of observable in these results")
                at = [np.searchsorted(axes[dim], _snapped(variables[dim].numbers)) for dim in model.dims]
                numbers[place][np.ix_(*at)] = variables[name].numbers
        numbers = numbers.reshape(*shape, *numbers.shape[1:])
        data[name] = (
            (*parameters, *model.dims),
            numbers == 1 if name == "trusted" else numbers,
            model.attributes,
        )
    for name, column in _facts(results).items():
        data[claim(name)] = tuple(parameters), np.reshape(column, shape)
    coordinates = parameters | {name: (name, axis, models[name].attributes) for name, axis in axes.items()}
    dataset = xarray.Dataset(data, coordinates)
    return dataset.set_coords("trusted") if found else dataset


def _variables(result: Record) -> dict[str, arrays.Variable]:
    return arrays.split(result)[0] | {"trusted": arrays.Variable(("time",), result.trusted.astype(float), {})}


def _facts(results: Sequence[Record | None]) -> dict[str, list[Any]]:
    return {
        "state": [result.state if result else "not run" for result in results],
        "samples": [result.samples if result else 0 for result in results],
        "warnings": ["\n".join(result.warnings) if result else "" for result in results],
        "spec": [json.dumps(result.spec) if result else "" for result in results],
    }


def _snapped(axis: np.ndarray) -> np.ndarray:
    """3 · 0.1 and 30 · 0.01 are one time, though they differ in the last bit."""
    return np.array([float(f"{x:.13g}") for x in axis])


def coordinate(values: Sequence[Any]) -> list[Any]:
    """Numbers as they are, and anything else as text, such as "0.5 fs" or "[1, 2]"."""
    if all(isinstance(value, Real) for value in values):
        return list(values)
    return [getattr(value, "__name__", str(value)) for value in values]
