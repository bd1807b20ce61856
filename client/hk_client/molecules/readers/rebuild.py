"""A Hessian from printed frequencies and displacements, for files that hold none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.modes import is_linear, rigid_motions
from hk_client.molecules.molecule import DALTON, NO_MASSES, WAVENUMBER, Molecule

# The largest overlap between two modes, or a mode and a translation. Displacements with two decimals give
# about 0.03; one deuterium taken for hydrogen gives 0.1 or more.
_PRECISE, _UNUSABLE = 0.005, 0.1
_TURNED = 0.35  # Some programs leave a little rotation in soft modes. This much means another orientation.


def with_hessian(
    molecule: Molecule, frequencies: Array, displacements: Array, knows_masses: bool
) -> Molecule:
    """H = √m L ω² Lᵀ √m. `frequencies` are in cm⁻¹, and `displacements` (modes, 3N) have any lengths.

    The right masses make the modes orthogonal. That tells whether the displacements are Cartesian or
    mass-weighted, and whether the molecule holds isotopes that the file does not name.
    """
    moving = (frequencies != 0) & displacements.any(axis=1)
    frequencies, displacements = frequencies[moving], displacements[moving]
    readings = [(molecule, displacements), (molecule, displacements / molecule.root_masses)]
    fits = [_Fit(candidate, frequencies, moves) for candidate, moves in readings]
    best, notes = min(fits, key=lambda fit: fit.overlap), [] if knows_masses else [NO_MASSES]
    if best.overlap > _PRECISE and not knows_masses:
        masses = _balancing_masses(molecule, displacements[fits[0].vibrates])
        if np.all(masses > 0):
            fitted = _Fit(replace(molecule, masses=masses), frequencies, displacements)
            if fitted.overlap < best.overlap / 4:
                shown = ", ".join(f"{mass:.2f}" for mass in masses / DALTON)
                best, notes = fitted, [f"the file holds no masses, and its modes imply these: {shown}"]
    best.check()
    if best.overlap > _PRECISE:
        notes.append(
            f"its modes are orthogonal only to {best.overlap:.2g}, as when printed with few digits; that "
            "limits isotope shifts and band shapes, so prefer a file with the Hessian"
        )
    return replace(best.molecule, hessian=best.hessian(), notes=(*molecule.notes, *notes))


class _Fit:
    """The printed modes under one choice of masses."""

    def __init__(self, molecule: Molecule, frequencies: Array, displacements: Array) -> None:
        vectors = (displacements * molecule.root_masses).T
        vectors = vectors / np.linalg.norm(vectors, axis=0)
        linear = is_linear(molecule)
        self.vibrates = np.linalg.norm(rigid_motions(molecule, linear).T @ vectors, axis=0) ** 2 < 0.5
        if len(frequencies) == molecule.positions.size - 5 and not self.vibrates.all():
            # The program took a slightly bent molecule as linear: one bend looks like a turn.
            turns = np.linalg.norm(rigid_motions(molecule, True).T @ vectors, axis=0) ** 2 >= 0.5
            if not turns.any():
                linear, self.vibrates = True, ~turns
        self.molecule, self.rigid = molecule, rigid_motions(molecule, linear)
        self.vectors, self.omega = vectors[:, self.vibrates], WAVENUMBER * frequencies[self.vibrates]
        basis = np.hstack([self.rigid[:, :3], self.vectors])
        self.overlap = float(np.abs(basis.T @ basis - np.eye(basis.shape[1])).max())

    def check(self) -> None:
        size, rigid = self.rigid.shape
        if len(self.omega) != size - rigid:
            raise MoleculeError(
                f"it lists {len(self.omega)} vibrations, but these {size // 3} atoms have {size - rigid}; "
                "it is cut off, or from a partial Hessian"
            )
        if self.overlap > _UNUSABLE or np.abs(self.rigid.T @ self.vectors).max() > _TURNED:
            raise MoleculeError(
                "its modes are not orthogonal to each other and to rigid motions, so they do not belong to "
                "its geometry and masses; use a file that holds the Hessian"
            )

    def hessian(self) -> Array:
        left, _, right = np.linalg.svd(self.vectors - self.rigid @ (self.rigid.T @ self.vectors), False)
        weighted = (left @ right) * self.molecule.root_masses[:, None]  # the nearest orthonormal modes
        return (weighted * (self.omega * np.abs(self.omega))) @ weighted.T


def _balancing_masses(molecule: Molecule, displacements: Array) -> Array:
    """No vibration moves the centre of mass: Σ m d = 0. Most atoms are taken to have their usual mass."""
    moves = (
        displacements.reshape(len(displacements), -1, 3).transpose(1, 0, 2).reshape(len(molecule.masses), -1)
    )
    masses = np.linalg.eigh(moves @ moves.T)[1][:, 0]
    ratios = np.abs(masses) / molecule.masses
    heavy = np.array(molecule.symbols) != "H"
    return masses * np.sign(masses.sum()) / np.median(ratios[heavy] if heavy.any() else ratios.min())
