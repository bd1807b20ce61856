"""Formatted checkpoint files of Gaussian and Q-Chem. Sections may be missing, and in any order."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import NO_MASSES, Molecule
from hk_client.molecules.readers.text import check_last_number, cut_off, numbers

# A name, a type, and either the length of the array that follows or a single value.
_HEADER = re.compile(r"(?m)^[ \t]*([A-Za-z].{0,42}?)[ \t]+([IRCLH])[ \t]+(?:N=[ \t]*(\d+)|(\S+))[ \t]*$")
_SIGN = re.compile(r"(?m)^[ \t]*(Number of atoms|Atomic numbers|Cartesian Force Constants)[ \t]+[IR][ \t]")
_FIELD_DERIVATIVES = 3  # In "ETran state values", these rows come before the derivatives by the nuclei.


def recognises(text: str) -> bool:
    return bool(_SIGN.search(text))


class _Sections:
    def __init__(self, text: str) -> None:
        headers = list(_HEADER.finditer(text))
        if not headers:
            raise cut_off("its first section")
        ends = [header.start() for header in headers[1:]] + [len(text)]
        # Of sections with one name, as an optimisation writes them, the last is kept.
        self._found = {
            header[1].lower(): (int(header[3] or 1), header[4] or text[header.end() : end])
            for header, end in zip(headers, ends, strict=True)
        }
        name, kind, length, _ = headers[-1].groups()
        if length and kind in "IR":
            check_last_number(text, repr(name))
            if len(text[headers[-1].end() :].split()) < int(length):
                raise cut_off(repr(name))
        if (
            kind in "IR"
            and re.match(r"[A-Za-z]", last := text.rsplit("\n", 1)[-1])
            and not _HEADER.match(last)
        ):
            raise cut_off(f"the section after {name!r}")

    def get(self, *names: str) -> Array | None:
        """The first of these sections that the file has."""
        for name in names:
            if name.lower() in self._found:
                length, body = self._found[name.lower()]
                values = numbers([body], repr(name))
                if len(values) != length:
                    raise MoleculeError(f"{name!r} should have {length} numbers, but has {len(values)}")
                return values
        return None

    def need(self, name: str) -> Array:
        values = self.get(name)
        if values is None:
            raise MoleculeError(f"it has no section {name!r}; it may be cut off, or trimmed too far")
        return values


def read(text: str) -> Molecule:
    sections = _Sections(text)
    atoms = sections.need("Atomic numbers").astype(int).tolist()
    masses = sections.get("Vib-AtMass", "Real atomic weights")
    energy = sections.get("Total Energy", "CIS Energy", "SCF Energy")
    coupling = sections.get("Nonadiabatic coupling")
    molecule = Molecule.from_arrays(
        atoms,
        sections.need("Current cartesian coordinates"),
        _unpacked(sections.get("Cartesian Force Constants"), 3 * len(atoms)),
        masses=masses,
        gradient=sections.get("Cartesian Gradient"),
        energy=None if energy is None else energy[0],
        coupling=coupling if coupling is not None and coupling.any() else None,
        **_transition_dipole(sections, 3 * len(atoms)),
    )
    return replace(molecule, notes=(NO_MASSES,)) if masses is None else molecule


def _unpacked(triangle: Array | None, size: int) -> Array | None:
    if triangle is None:
        return None
    if len(triangle) != size * (size + 1) // 2:
        raise MoleculeError(f"its {len(triangle)} force constants do not fit its {size // 3} atoms")
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = triangle
    return matrix + np.tril(matrix, -1).T


def _transition_dipole(sections: _Sections, size: int) -> dict[str, Any]:
    """Gaussian keeps a row for each excited state: the energy, the electric transition dipole, and more.

    A frequency calculation adds the derivatives of the chosen state's row.
    """
    scalars, values = sections.get("ETran scalars"), sections.get("ETran state values")
    if scalars is None or values is None or len(scalars) < 5:
        return {}
    states, width, root = (int(scalars[k]) for k in (0, 1, 4))
    if width < 4 or len(values) % width or not 1 <= root <= min(states, len(values) // width):
        return {}
    dipoles = values.reshape(-1, width)[:, 1:4]
    derivatives = dipoles[states + _FIELD_DERIVATIVES :]
    return {
        "transition_dipole": dipoles[root - 1],
        "transition_dipole_derivatives": derivatives if len(derivatives) == size else None,
    }
