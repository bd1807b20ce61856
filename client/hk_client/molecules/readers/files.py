"""Tells a file's format by what it holds, whatever its name."""

from __future__ import annotations

import inspect
import io
import os
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers import fchk, from_ase, logs, molden, orca
from hk_client.molecules.readers.text import cut_off, decode


def read_file(source: str | os.PathLike[str]) -> Molecule:
    path = Path(source).expanduser()
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise MoleculeError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or 'not a path'}"
        ) from None
    try:
        molecule = _arrays(data) if data.startswith(b"PK") and b".npy" in data[:200] else _text(decode(data))
    except MoleculeError as error:
        raise MoleculeError(f"{path.name}: {error}") from error.__cause__
    return replace(molecule, name=path.name)


def _text(text: str) -> Molecule:
    for reader in (orca, molden, fchk):
        if reader.recognises(text):
            try:
                return reader.read(text)
            except MoleculeError as error:
                if text.endswith("\n") or "cut off" in str(error):
                    raise
                raise MoleculeError(f"{error}; its last line is unfinished, so it may be cut off") from None
    return from_ase.from_json(text) if "__ase_objtype__" in text else logs.read(text)


def _arrays(data: bytes) -> Molecule:
    """An `.npz` file whose keys are the arguments of `Molecule.from_arrays`."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            arrays = {name: stored[name].tolist() for name in stored}
    except zipfile.BadZipFile:
        raise cut_off("its arrays") from None
    except ValueError:
        raise MoleculeError("its arrays must hold numbers or text, and no Python objects") from None
    try:
        inspect.signature(Molecule.from_arrays).bind(**arrays)
    except TypeError as error:
        raise MoleculeError(f"its keys must be the arguments of Molecule.from_arrays: {error}") from None
    return Molecule.from_arrays(**arrays)
