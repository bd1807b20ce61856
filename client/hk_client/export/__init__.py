"""Saving and loading results. The suffix chooses how a file is written, its first bytes how it is read."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hk_client.errors import ResultError
from hk_client.export import csv_file, json_file, netcdf_file, npz_file
from hk_client.export.extras import require
from hk_client.export.files import check_place, replacing
from hk_client.record.core import Record

R = TypeVar("R", bound=Record)

_WRITERS = {
    ".json": json_file.write,
    ".csv": csv_file.write,
    ".npz": npz_file.write,
    ".nc": netcdf_file.write,
}


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `save` would raise for this path, before a long job is run for it."""
    path = Path(path)
    _writer(path)
    check_place(path)


def save(result: Record, path: str | os.PathLike[str]) -> None:
    write = _writer(Path(path))
    with replacing(Path(path)) as scratch:
        write(result, scratch)


def load(path: str | os.PathLike[str], build: Callable[[Any], R]) -> R:
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise ResultError(f"cannot read {path}: {error.strerror}") from None
    try:
        return build(_reader(path, start)(path))
    except ResultError as error:
        raise ResultError(f"{path}: {error}") from None
    except Exception as error:  # zipfile, zlib, HDF5 and json each report damage in their own ways
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ResultError(f"{path}: the file is damaged or is not a result ({cause})") from error


def _writer(path: Path) -> Callable[[Record, Path], None]:
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise ResultError(f"cannot write {path}: the name must end in one of {', '.join(_WRITERS)}")
    if suffix == ".nc":
        require("NetCDF", *netcdf_file.LIBRARIES)
    return _WRITERS[suffix]


def _reader(path: Path, start: bytes) -> Callable[[Path], Any]:
    if not start:
        raise ResultError("the file is empty")
    if start.startswith(b"PK"):
        return npz_file.read
    if start == b"\x89HDF":
        return netcdf_file.read
    if path.suffix.lower() == ".csv":
        raise ResultError("a CSV file holds only part of a result: load one saved as .json, .npz or .nc")
    return json_file.read
