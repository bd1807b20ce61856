"""Molden files. They hold frequencies and displacements, and neither masses nor a Hessian."""

from __future__ import annotations

import re

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers.rebuild import with_hessian
from hk_client.molecules.readers.text import check_last_number, cut_off, numbers


def recognises(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*\[(molden format|fr-coord|freq)\]", text))


def read(text: str) -> Molecule:
    _, *parts = re.split(r"(?m)^[ \t]*\[([^\]\n]+)\].*$", text)
    sections = {name.strip().upper(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    if "FREQ" not in sections:
        raise MoleculeError("it has no [FREQ] section, so no Hessian: it holds no vibrations, or is cut off")
    for name in ("FR-COORD", "FR-NORM-COORD"):
        if not sections.get(name, "").strip():
            raise MoleculeError(f"it has no [{name}] section; it may be cut off")
    last = parts[-2].strip().upper()
    if last.startswith("FR"):
        check_last_number(text, f"[{last}]")
    atoms = [line.split() for line in sections["FR-COORD"].split("\n") if line.strip()]
    molecule = Molecule.from_arrays(
        [atom[0] for atom in atoms], numbers((word for atom in atoms for word in atom[1:]), "[FR-COORD]")
    )
    # An imaginary frequency is negative, or has an i before or after it.
    frequencies = numbers([re.sub(r"(?i)-?i([\d.]+)|-?([\d.]+)i", r"-\1\2", sections["FREQ"])], "[FREQ]")
    modes = re.split(r"(?i)vibration.*", sections["FR-NORM-COORD"])[1:]
    if last == "FR-NORM-COORD" and len(" ".join(modes).split()) < len(frequencies) * 3 * len(atoms):
        raise cut_off("[FR-NORM-COORD]")
    moves = [numbers([mode], "[FR-NORM-COORD]") for mode in modes]
    if not moves or len(moves) != len(frequencies) or any(len(move) != 3 * len(atoms) for move in moves):
        raise MoleculeError(
            f"[FR-NORM-COORD] must move each of its {len(atoms)} atoms for each of its "
            f"{len(frequencies)} frequencies"
        )
    return with_hessian(molecule, frequencies, np.array(moves), knows_masses=False)
