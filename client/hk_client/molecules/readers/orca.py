"""ORCA's `.hess` files."""

from __future__ import annotations

import re

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers.text import cut_off, numbers


def recognises(text: str) -> bool:
    return bool(re.search(r"(?mi)^\s*\$(orca_hessian_file|act_atom)", text))


def read(text: str) -> Molecule:
    _, *parts = re.split(r"(?m)^[ \t]*\$(\w+).*$", re.sub(r"#.*", "", text))
    blocks = {
        name.lower(): [line for line in body.split("\n") if line.strip()]
        for name, body in zip(parts[::2], parts[1::2], strict=True)
    }
    last = f"${parts[-2]}"
    trimmed = "atoms" in blocks and text[-1].isspace() and _is_whole(blocks[parts[-2].lower()])
    if "end" not in blocks and not trimmed:
        raise cut_off(last)
    if not _is_whole(blocks.get("atoms", [])):
        raise MoleculeError("its $atoms block is missing, or has not as many atoms as it says")
    labels = [line.split()[0] for line in blocks["atoms"][1:]]
    table = [numbers(line.split()[1:], "$atoms") for line in blocks["atoms"][1:]]
    if any(len(row) != 4 for row in table):
        raise MoleculeError("each line of $atoms must hold an element, a mass and three coordinates")
    energy = numbers(blocks.get("act_energy", []), "$act_energy")
    return Molecule.from_arrays(
        labels,
        np.array(table)[:, 1:],
        _matrix(blocks["hessian"], 3 * len(labels)) if blocks.get("hessian") else None,
        masses=np.array(table)[:, 0],
        energy=energy[0] if energy.any() else None,  # Older versions write zero.
    )


def _is_whole(block: list[str]) -> bool:
    """Whether a block that starts with its number of rows has them all, and the last one in full."""
    if len(block) < 2 or not block[0].strip().isdecimal():
        return False
    return len(block) == int(block[0]) + 1 and len(block[-1].split()) >= len(block[1].split())


def _matrix(lines: list[str], size: int) -> Array:
    """Written a few columns at a time: a line of column numbers, then each row with its number."""
    if numbers(lines[:1], "$hessian")[0] != size:
        raise MoleculeError(f"its $hessian does not fit its {size // 3} atoms")
    panels = []
    for first in range(1, len(lines), size + 1):
        columns = len(lines[first].split())
        values = numbers(lines[first + 1 : first + 1 + size], "$hessian")
        if len(values) != size * (columns + 1):
            raise MoleculeError("its $hessian is incomplete")
        panels.append(values.reshape(size, -1)[:, 1:])
    if sum(panel.shape[1] for panel in panels) != size:
        raise MoleculeError("its $hessian is incomplete")
    return np.hstack(panels)
