"""Results as xarray datasets and NetCDF-4 files."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hk_client.errors import ResultError
from hk_client.export import arrays
from hk_client.export.extras import require
from hk_client.record.core import Record
from hk_client.record.table import printable

if TYPE_CHECKING:
    import xarray

LIBRARIES = ("xarray", "h5netcdf", "h5py")


def to_dataset(result: Record) -> "xarray.Dataset":
    require("to_xarray()", "xarray")
    import xarray

    variables, header = arrays.split(result)
    dataset = xarray.Dataset(
        {
            name: (item.dims, item.numbers.copy(), {k: printable(v) for k, v in item.attributes.items()})
            for name, item in variables.items()
        },
        attrs={
            "title": printable(result.name),
            "state": result.state,
            "samples": result.samples,
            "warnings": json.dumps(result.warnings),
            "spec": json.dumps(result.spec),
            "provenance": json.dumps(result.provenance),
            arrays.HEADER: header,
        },
    )
    return dataset.assign_coords(trusted=("time", result.trusted))


def write(result: Record, path: Path) -> None:
    dataset = to_dataset(result)
    # With checksums a damaged array is an error, not other numbers. An empty one cannot have them.
    encoding = {name: {"fletcher32": True} for name, item in dataset.variables.items() if item.size}
    dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def read(path: Path) -> Any:
    require("NetCDF", *LIBRARIES)
    import xarray

    with xarray.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as dataset:
        if arrays.HEADER not in dataset.attrs:
            raise ResultError(f"not a result: it has no attribute {arrays.HEADER!r}")
        return arrays.join(dataset.attrs[arrays.HEADER], lambda name: dataset[name].values)
