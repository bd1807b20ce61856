"""ASE's `Atoms`, `Vibrations` and `VibrationsData`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import Molecule

# In Å. Smaller steps amplify the noise of a self-consistent field, and larger ones feel the anharmonicity.
_STEP = 0.005


def from_vibrations(vibrations: Any) -> Molecule:
    """Where only some atoms were displaced, the molecule is those atoms, held by the rest."""
    try:
        data = vibrations.get_vibrations() if hasattr(vibrations, "get_vibrations") else vibrations
    except (KeyError, TypeError):
        raise MoleculeError("these Vibrations have not been computed; call their run() first") from None
    return _molecule(data.get_atoms(), data.get_indices(), data.get_hessian_2d())


def from_json(text: str) -> Molecule:
    """A file that `VibrationsData.write` wrote."""
    try:
        from ase.io.jsonio import decode
    except ImportError:
        raise MoleculeError(
            'it needs ASE: run pip install ".[molecules]" in the herman-kluk folder'
        ) from None
    try:
        data = decode(text)
    except (ValueError, KeyError, TypeError, AssertionError):
        raise MoleculeError("ASE cannot read it; it may be cut off") from None
    if not hasattr(data, "get_hessian_2d"):
        raise MoleculeError("it holds no Hessian; write it with VibrationsData.write")
    return from_vibrations(data)


def moving_atoms(atoms: Any) -> list[int]:
    """Those that no constraint fixes. FixCom has an `index` too, but fixes none."""
    fixing = [constraint for constraint in atoms.constraints if type(constraint).__name__ == "FixAtoms"]
    fixed = {int(k) % len(atoms) for constraint in fixing for k in constraint.index}
    return [k for k in range(len(atoms)) if k not in fixed]


def from_atoms(atoms: Any) -> Molecule:
    """The energy and gradient from the atoms' calculator, and the Hessian by central differences."""
    if atoms.calc is None:
        raise MoleculeError("these Atoms have no calculator to give a Hessian; set atoms.calc")
    if others := {type(constraint).__name__ for constraint in atoms.constraints} - {"FixAtoms", "FixCom"}:
        raise MoleculeError(f"normal modes cannot keep the constraint {min(others)}; remove it")
    moving = moving_atoms(atoms)
    probe = atoms.copy()
    probe.calc, probe.constraints = atoms.calc, []
    hessian = _hessian(probe, moving)
    probe.positions = atoms.positions
    gradient = -probe.get_forces()[moving].ravel()
    return _molecule(atoms, moving, hessian, gradient=gradient, energy=probe.get_potential_energy())


def _hessian(probe: Any, moving: list[int]) -> Array:
    centre = probe.get_positions()

    def forces(atom: int, axis: int, step: float) -> Array:
        probe.positions = centre
        probe.positions[atom, axis] += step
        return probe.get_forces()[moving].ravel()

    rows = [forces(atom, axis, -_STEP) - forces(atom, axis, _STEP) for atom in moving for axis in range(3)]
    return np.array(rows) / (2 * _STEP)


def _molecule(atoms: Any, moving: Any, hessian: Array, **more: Any) -> Molecule:
    molecule = Molecule.from_arrays(
        atoms.numbers[moving],
        atoms.positions[moving],
        hessian,
        masses=atoms.get_masses()[moving],
        anchored=len(moving) < len(atoms),
        length_unit="angstrom",
        energy_unit="eV",
        **more,
    )
    return replace(molecule, name=atoms.get_chemical_formula())
