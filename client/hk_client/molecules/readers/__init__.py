"""One door for files, ASE's objects and molecules that are already made."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from hk_client.errors import MoleculeError
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers import from_ase
from hk_client.molecules.readers.files import read_file

Isotopes = Mapping[int | str, str | float]


def read_molecule(source: Any, isotopes: Isotopes | None = None) -> Molecule:
    """From a file's path, or ASE's `Vibrations`, `VibrationsData` or `Atoms` with a calculator.

    `isotopes` is as for `Molecule.with_isotopes`. Raises MoleculeError.
    """
    if isinstance(source, str | os.PathLike):
        molecule = read_file(source)
    elif isinstance(source, NormalModes):
        molecule = source.molecule
    elif isinstance(source, Molecule):
        molecule = source
    elif hasattr(source, "get_vibrations") or hasattr(source, "get_hessian_2d"):
        molecule = from_ase.from_vibrations(source)
    elif hasattr(source, "get_chemical_symbols"):
        molecule = from_ase.from_atoms(source)
    else:
        raise MoleculeError(
            f"cannot read a molecule from a {type(source).__name__}; for arrays use Molecule.from_arrays"
        )
    return molecule.with_isotopes(isotopes) if isotopes else molecule


def normal_modes(source: Any, isotopes: Isotopes | None = None) -> NormalModes:
    """The normal modes of whatever `read_molecule` takes."""
    if isinstance(source, NormalModes) and not isotopes:
        return source
    return NormalModes.of(read_molecule(source, isotopes))
