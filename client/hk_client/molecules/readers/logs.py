"""The logs of Gaussian, ORCA, GAMESS, NWChem, Psi4, Q-Chem and others, through cclib."""

from __future__ import annotations

import io
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.units import unit_size
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import NO_MASSES, Molecule
from hk_client.molecules.readers.rebuild import with_hessian

_OTHER_FILES = "a formatted checkpoint, an ORCA .hess or a Molden file"
_SAME_FREQUENCY = 2.0  # cm⁻¹


def read(text: str) -> Molecule:
    data = _parse(text)
    ended = "" if data.metadata.get("success") else "; it is cut off, or its calculation did not end normally"
    if not (hasattr(data, "atomnos") and hasattr(data, "atomcoords")):
        raise MoleculeError(f"cclib found no geometry in this log{ended}")
    count = len(data.atomnos)
    masses = getattr(data, "atommasses", [])[-count:]
    knows_masses = len(masses) == count
    molecule = Molecule.from_arrays(
        data.atomnos,
        data.atomcoords[-1] * unit_size("angstrom"),
        masses=masses if knows_masses else None,
        gradient=_gradient(data),
        energy=_energy(data),
    )
    frequencies, moves = np.asarray(getattr(data, "vibfreqs", [])), getattr(data, "vibdisps", [])
    if direct := _with_printed_hessian(molecule, data):
        return direct if knows_masses else replace(direct, notes=(NO_MASSES,))
    if len(frequencies) and np.shape(moves) == (len(frequencies), count, 3):
        return with_hessian(molecule, frequencies, np.reshape(moves, (len(moves), -1)), knows_masses)
    if ended or len(frequencies):
        raise MoleculeError(f"this log holds no Hessian and no full set of modes{ended}")
    return molecule


def _parse(text: str) -> Any:
    try:
        import cclib
    except ImportError:
        raise MoleculeError(
            f"it is not {_OTHER_FILES}, and logs need cclib: "
            'run pip install ".[molecules]" in the herman-kluk folder'
        ) from None
    # cclib gets the text and never a name, which it might take for an address to fetch.
    program = cclib.io.ccio.guess_filetype(io.StringIO(text))
    if program is None:
        raise MoleculeError(f"it is not {_OTHER_FILES}, nor a log that cclib knows")
    try:
        return program(io.StringIO(text), loglevel=logging.CRITICAL).parse()
    except Exception as error:  # Its parsers fail in every way on cut-off logs and new versions.
        raise MoleculeError(
            f"cclib cannot read this {program.__name__} log ({type(error).__name__}): it is cut off, or from "
            f"a version that cclib does not know; use {_OTHER_FILES}"
        ) from error


def _with_printed_hessian(molecule: Molecule, data: Any) -> Molecule | None:
    """Some programs print it mass-weighted or in another frame, so it must give the printed frequencies."""
    if np.shape(getattr(data, "hessian", [])) != (molecule.positions.size,) * 2:
        return None
    molecule = replace(molecule, hessian=(data.hessian + data.hessian.T) / 2)
    printed = np.asarray(getattr(data, "vibfreqs", []))
    if not len(printed):
        return molecule if data.metadata.get("success") else None
    gaps = np.abs(NormalModes.of(molecule).frequencies[:, None] - printed).min(axis=1)
    return molecule if gaps.max() < _SAME_FREQUENCY else None


def _gradient(data: Any) -> Any:
    if not len(getattr(data, "grads", [])) or np.shape(data.grads[-1]) != (len(data.atomnos), 3):
        return None
    sign = -1 if data.metadata.get("package") == "Gaussian" else 1  # Gaussian prints forces.
    return sign * np.ravel(data.grads[-1])


def _energy(data: Any) -> float | None:
    """That of the highest level of theory. With excited states, cclib does not say which one was followed."""
    from cclib.parser.utils import convertor  # Its own factor undoes its conversion to eV exactly.

    if hasattr(data, "etenergies"):
        return None
    for name in ("ccenergies", "mpenergies", "scfenergies"):
        if len(getattr(data, name, [])):
            return float(convertor(np.ravel(getattr(data, name)[-1])[-1], "eV", "hartree"))
    return None
