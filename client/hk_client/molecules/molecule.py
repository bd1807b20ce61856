"""What a quantum-chemistry program knows of one electronic state at one geometry."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.model.units import ENERGY, LENGTH, Dimension, unit_size
from hk_client.molecules import elements

DALTON = unit_size("amu")
WAVENUMBER = unit_size("cm^-1")

NO_MASSES = "the file holds no masses, so those of the commonest isotopes are used"

# Finite differences leave a Hessian unsymmetric by about 1e-3 of its largest element. Far more is an error.
_MOST_ASYMMETRY = 0.05


@dataclass(frozen=True, eq=False)
class Molecule:
    """All in atomic units, the masses too. Make one with `read_molecule` or `Molecule.from_arrays`."""

    symbols: tuple[str, ...]
    positions: Array  # (N, 3)
    masses: Array  # (N,)
    hessian: Array | None = None  # (3N, 3N)
    gradient: Array | None = None  # (3N,)
    energy: float | None = None
    coupling: Array | None = None  # (3N,), the nonadiabatic coupling vector to the other state
    transition_dipole: Array | None = None  # (3,)
    transition_dipole_derivatives: Array | None = None  # (3N, 3)
    anchored: bool = False  # other atoms, which are fixed, hold it: it has no rigid motions
    name: str = "the molecule"
    notes: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        atoms: Sequence[str | int],
        positions: ArrayLike,
        hessian: ArrayLike | None = None,
        *,
        masses: ArrayLike | None = None,
        gradient: ArrayLike | None = None,
        energy: float | None = None,
        coupling: ArrayLike | None = None,
        transition_dipole: ArrayLike | None = None,
        transition_dipole_derivatives: ArrayLike | None = None,
        anchored: bool = False,
        length_unit: str = "bohr",
        energy_unit: str = "hartree",
    ) -> Molecule:
        """`atoms` are symbols or atomic numbers. `masses` are in amu, by default the commonest isotopes'.

        The Hessian is Cartesian and not mass-weighted. The transition dipole is always in atomic units.
        """
        count = len(atoms)
        if count == 0:
            raise MoleculeError("there are no atoms")
        length, hartrees = _size(length_unit, LENGTH), _size(energy_unit, ENERGY)

        def optional(name: str, values: ArrayLike | None, unit: float, *shape: int) -> Any:
            return None if values is None else unit * _array(name, values, shape)

        if masses is None:
            masses = [elements.default_mass(atom) for atom in atoms]
        matrix = optional("the Hessian", hessian, hartrees / length**2, 3 * count, 3 * count)
        return cls(
            symbols=tuple(map(elements.symbol_of, atoms)),
            positions=length * _array("the positions", positions, (count, 3)),
            masses=DALTON * _positive(_array("the masses", masses, (count,))),
            hessian=None if matrix is None else _symmetric(matrix),
            gradient=optional("the gradient", gradient, hartrees / length, 3 * count),
            energy=None if energy is None else float(optional("the energy", energy, hartrees)),
            coupling=optional("the coupling vector", coupling, 1 / length, 3 * count),
            transition_dipole=optional("the transition dipole", transition_dipole, 1, 3),
            transition_dipole_derivatives=optional(
                "the transition dipole's derivatives", transition_dipole_derivatives, 1, 3 * count, 3
            ),
            anchored=anchored,
        )

    @property
    def root_masses(self) -> Array:
        """√m for each of the 3N coordinates."""
        return np.repeat(np.sqrt(self.masses), 3)

    def with_isotopes(self, isotopes: Mapping[int | str, str | float]) -> Molecule:
        """Keys are elements, or atoms counted from 1; values are isotopes or masses: {"H": "D", 1: "13C"}."""
        masses = self.masses / DALTON
        # Single atoms come last, so that they are exceptions to their element.
        for key, isotope in sorted(isotopes.items(), key=lambda item: str(item[0]).isdecimal()):
            name = str(key).capitalize()
            chosen = [k for k, symbol in enumerate(self.symbols) if name in (symbol, str(k + 1))]
            if not chosen:
                raise MoleculeError(
                    f"{self.name} has no atom {key}; name an element, or an atom from 1 to {len(masses)}"
                )
            masses[chosen] = elements.isotope_mass(self.symbols[chosen[0]], isotope)
        return replace(self, masses=DALTON * _positive(masses))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an `.npz` file, which `read_molecule` and the commands take."""
        names = [field.name for field in fields(self) if field.name not in ("symbols", "name", "notes")]
        arrays = {name: value for name in names if (value := getattr(self, name)) is not None}
        arrays |= {"atoms": self.symbols, "masses": self.masses / DALTON}
        with open(path, "wb") as file:
            np.savez(file, **arrays)


def _size(unit: str, dimension: Dimension) -> float:
    try:
        return unit_size(unit, dimension)
    except ValueError as error:
        raise MoleculeError(str(error)) from None


def _array(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise MoleculeError(f"{name} must be an array of real numbers") from None
    if array.ndim > 2:  # Programs disagree on the order of atoms and axes in these.
        raise MoleculeError(f"{name} must have the shape {shape}, with x1, y1, z1, x2, … along an axis")
    # A vector may come with a row for each atom. With a row for each axis, it would be scrambled.
    by_axis = array.ndim == 2 and len(shape) == 1 and 1 not in array.shape and array.shape[1] != 3
    if array.size != np.prod(shape) or (array.ndim == len(shape) and array.shape != shape) or by_axis:
        raise MoleculeError(f"{name} must have the shape {shape} for these atoms, and not {array.shape}")
    if not np.isfinite(array).all():
        raise MoleculeError(f"there is a number that is not finite in {name}")
    return array.reshape(shape)


def _positive(masses: Array) -> Array:
    if not np.all((masses > 0) & np.isfinite(masses)):
        raise MoleculeError("every mass must be positive")
    return masses


def _symmetric(hessian: Array) -> Array:
    if np.abs(hessian - hessian.T).max() > _MOST_ASYMMETRY * np.abs(hessian).max():
        raise MoleculeError("the Hessian is not symmetric; its rows and columns must run x1, y1, z1, x2, …")
    return (hessian + hessian.T) / 2
