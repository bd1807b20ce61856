"""A quartic force field and a dipole surface from any ASE calculator, by finite differences."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.kinds import MAX_DIMENSION
from hk_client.model.problem import Array
from hk_client.model.units import unit_size
from hk_client.molecules.differences import force_constants, points_needed, vector_derivatives
from hk_client.molecules.field import QuarticField
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import WAVENUMBER
from hk_client.molecules.readers import normal_modes
from hk_client.molecules.readers.from_ase import moving_atoms

ANGSTROM, ELECTRON_VOLT = unit_size("angstrom"), unit_size("eV")

# In dimensionless coordinates. For an O–H stretch, the sextic term and a noise of 1e-6 hartree/bohr in the
# forces then each change the quartic constant by about 2 cm⁻¹.
STEP = 0.3
_LARGEST_FORCE, _MOST_MOVES = 1e-3, 300  # of a relaxation; in eV/Å
_NEGLIGIBLE = 0.5 * WAVENUMBER  # smaller constants are mostly noise where symmetry wants zero
_NEGLIGIBLE_DIPOLE = 1e-3  # likewise, as a share of the largest derivative
_NOISY = 10 * WAVENUMBER
_SOFT = 200 * WAVENUMBER


def _as_atoms(molecule: Any, calculator: Any) -> tuple[Any, Any]:
    """A copy of the atoms, and the calculator."""
    try:
        from ase.build import molecule as by_name
    except ImportError:
        raise MoleculeError(
            'this needs ASE: run pip install ".[molecules]" in the herman-kluk folder'
        ) from None
    if isinstance(molecule, str):
        try:
            molecule = by_name(molecule)
        except KeyError:
            raise MoleculeError(
                f"ASE knows no molecule {molecule!r}; its names are formulas such as H2O, H2CO and CH3CN "
                "(see ase.collections.g2.names). Or give Atoms, as from ase.io.read"
            ) from None
    if not hasattr(molecule, "get_forces"):
        raise MoleculeError(f"expected a molecule's name or ASE Atoms, but got {type(molecule).__name__}")
    if calculator is None and molecule.calc is None:
        raise MoleculeError("there is no calculator; give one, or set atoms.calc")
    return molecule.copy(), molecule.calc if calculator is None else calculator


def relaxed(molecule: Any, calculator: Any = None) -> Any:
    """A copy of ASE Atoms, or a molecule by its name in ASE, at the calculator's nearest stationary point."""
    atoms, atoms_calculator = _as_atoms(molecule, calculator)
    from ase.optimize import BFGS

    atoms.calc = atoms_calculator
    if not BFGS(atoms, logfile=None).run(fmax=_LARGEST_FORCE, steps=_MOST_MOVES):
        raise MoleculeError(
            f"{atoms.get_chemical_formula()} did not relax to {_LARGEST_FORCE} eV/angstrom in {_MOST_MOVES} "
            "moves; start nearer to its minimum, or tighten the calculator's convergence"
        )
    return atoms


def build_force_field(
    molecule: Any,
    calculator: Any = None,
    *,
    cache: str | os.PathLike[str] | None = None,
    isotopes: Mapping[int | str, str | float] | None = None,
    step: float = STEP,
    progress: bool = True,
) -> QuarticField:
    """Relax a molecule, and find its normal modes, cubic and quartic constants, and dipole surface.

    D modes take 2D² + 2D gradients. Quartic constants with four different modes are left out.

    Args:
        molecule: ASE Atoms, which are not changed, or a name that ASE knows, such as "H2CO".
        calculator: any ASE calculator with forces; by default the atoms' own.
        cache: a file that keeps each gradient, so that the same call resumes where it was stopped.
        isotopes: such as {"H": "D"}.
        step: of the differences, in dimensionless normal coordinates.
        progress: show a bar on standard error.
    """
    if not 0.01 <= step <= 1:
        raise MoleculeError(f"step: must be from 0.01 to 1, in dimensionless coordinates, but is {step}")
    atoms, calculator = _as_atoms(molecule, calculator)
    from tqdm.auto import tqdm

    from hk_client.molecules.evaluations import Remembering

    with tqdm(desc="Normal modes", unit=" gradients", disable=not progress) as bar:
        atoms = relaxed(atoms, Remembering(calculator, cache, bar.update))
        modes = normal_modes(atoms, isotopes)
        _check(modes)
        dimension = len(modes.omega)
        bar.set_description("Force field")
        bar.reset(total=points_needed(dimension))
        found = vector_derivatives(_Probe(atoms, modes), dimension, step)

    constants = force_constants({key: vector[:dimension] for key, vector in found.items()})
    notes = list(modes.notes)
    if constants.scatter > _NOISY:
        notes.append(
            f"two estimates of a quartic constant differ by {constants.scatter / WAVENUMBER:.0f} cm^-1: "
            "tighten the calculator's convergence, or try another step"
        )
    if soft := int((modes.omega < _SOFT).sum()):
        notes.append(
            f"{soft} of the modes lie below {_SOFT / WAVENUMBER:.0f} cm^-1; a quartic field in straight "
            "coordinates describes torsions and other wide motions poorly"
        )
    return QuarticField(
        modes=modes,
        constants={
            tuple(j + 1 for j in key): value / WAVENUMBER
            for key, value in constants.values.items()
            if abs(value) >= _NEGLIGIBLE
        },
        dipole_derivatives=_dipole({key: vector[dimension:] for key, vector in found.items()}),
        notes=tuple(notes),
    )


def _check(modes: NormalModes) -> None:
    if modes.omega[0] <= 0:
        raise MoleculeError(
            f"{modes.molecule.name} relaxed to a saddle, with a mode of {-modes.frequencies[0]:.0f}i cm^-1; "
            "break its symmetry, as with atoms.rattle(0.05), and try again"
        )
    if len(modes.omega) > MAX_DIMENSION:
        raise MoleculeError(f"it has {len(modes.omega)} modes, and a force field may have {MAX_DIMENSION}")


class _Probe:
    """The gradient in dimensionless normal coordinates, followed by the dipole if there is one."""

    def __init__(self, atoms: Any, modes: NormalModes) -> None:
        self._moving = moving_atoms(atoms)
        self._atoms, self._centre = atoms, atoms.get_positions()
        self._displacements = modes.displacements / np.sqrt(modes.omega)

    def __call__(self, point: Array) -> Array:
        atoms = self._atoms
        atoms.positions = self._centre
        atoms.positions[self._moving] += (self._displacements @ point).reshape(-1, 3) / ANGSTROM
        forces = atoms.get_forces(apply_constraint=False)[self._moving].ravel() * ELECTRON_VOLT / ANGSTROM
        return np.r_[-forces @ self._displacements, ANGSTROM * atoms.calc.results.get("dipole", np.zeros(0))]


def _dipole(derivatives: Mapping[tuple[int, ...], Array]) -> dict[tuple[int, ...], Array] | None:
    """Up to the second derivatives, which give overtones and combinations their own intensity."""
    if not derivatives[()].size:
        return None
    least = max(
        1e-6, _NEGLIGIBLE_DIPOLE * max(abs(vector).max() for key, vector in derivatives.items() if key)
    )
    return {
        tuple(j + 1 for j in key): np.where(abs(vector) > least, vector, 0.0)
        for key, vector in derivatives.items()
        if not key or (len(key) <= 2 and abs(vector).max() > least)
    }
