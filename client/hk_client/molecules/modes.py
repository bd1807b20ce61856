"""Normal modes: the eigenvectors of the mass-weighted Hessian, with rigid motions projected out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import WAVENUMBER, Molecule

# With every atom this near to one axis, in bohr, a molecule is linear; beyond the second, it is bent.
_ON_AXIS, _OFF_AXIS = 1e-3, 0.25
# A free molecule's rigid motions have no frequency. Loose geometries and grids give them up to about this.
_RIGID_NOISE = 150 * WAVENUMBER


@dataclass(frozen=True, eq=False)
class NormalModes:
    """Mass-weighted normal coordinates Q = Lᵀ √m (x − x₀), in atomic units, by ascending frequency."""

    molecule: Molecule
    omega: Array  # (D,), in hartree; an imaginary frequency is negative
    vectors: Array  # L: (3N, D), with orthonormal columns
    linear: bool
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, molecule: Molecule) -> NormalModes:
        if molecule.hessian is None:
            raise MoleculeError(
                f"{molecule.name} holds no Hessian: it is not from a frequency calculation, or is cut off"
            )
        if not molecule.hessian.any():
            raise MoleculeError(f"the Hessian of {molecule.name} is all zeros; did its calculation finish?")
        weighted = molecule.hessian / np.outer(molecule.root_masses, molecule.root_masses)
        linear = is_linear(molecule, weighted)
        rigid = rigid_motions(molecule, linear)
        internal = np.linalg.qr(rigid, mode="complete")[0][:, rigid.shape[1] :]
        if not internal.size:
            raise MoleculeError(f"{molecule.name} is a single atom, which has no vibrations")
        squares, rotation = np.linalg.eigh(internal.T @ weighted @ internal)
        omega = np.sign(squares) * np.sqrt(np.abs(squares))
        notes = (*molecule.notes, *_doubts(omega, rigid.T @ weighted @ rigid))
        return cls(molecule, omega, _signed(internal @ rotation), linear, notes)

    @property
    def frequencies(self) -> Array:
        """In cm⁻¹."""
        return self.omega / WAVENUMBER

    @property
    def zero_point_energy(self) -> float:
        """Σ ω/2 over the real frequencies, in hartree."""
        return float(self.omega[self.omega > 0].sum() / 2)

    @property
    def displacements(self) -> Array:
        """∂x/∂Q = L/√m, of shape (3N, D). Its transpose turns a Cartesian gradient into ∂V/∂Q."""
        return self.vectors / self.molecule.root_masses[:, None]

    def positions(self, coordinates: ArrayLike) -> Array:
        """The atoms' positions in bohr, (N, 3), at the normal coordinates Q."""
        return self.molecule.positions + (self.displacements @ np.asarray(coordinates)).reshape(-1, 3)


def _principal_frame(molecule: Molecule) -> tuple[Array, Array]:
    """Positions from the centre of mass, and the axes of inertia as rows, the long axis first."""
    centred = molecule.positions - np.average(molecule.positions, axis=0, weights=molecule.masses)
    return centred, np.linalg.eigh((centred.T * molecule.masses) @ centred)[1].T[::-1]


def is_linear(molecule: Molecule, weighted_hessian: Array | None = None) -> bool:
    """Whether turning about the long axis is a vibration.

    A linear molecule that was left slightly bent resists that turn as much as it resists bending further,
    since the turn is its second bend. At a minimum that is really bent, the turn is free.
    """
    centred, axes = _principal_frame(molecule)
    turn = np.cross(axes[0], centred)
    distance = np.linalg.norm(turn, axis=1).max()
    if distance < _ON_AXIS or distance > _OFF_AXIS or weighted_hessian is None:
        return bool(distance < _ON_AXIS)
    turning, bending = (motion.ravel() * molecule.root_masses for motion in (turn, np.cross(turn, axes[0])))
    return bool(abs(turning @ weighted_hessian @ turning) > abs(bending @ weighted_hessian @ bending) / 2)


def rigid_motions(molecule: Molecule, linear: bool) -> Array:
    """Translations and rotations as orthonormal mass-weighted columns."""
    if molecule.anchored:
        return np.zeros((molecule.positions.size, 0))
    centred, axes = _principal_frame(molecule)
    motions = [np.broadcast_to(axis, centred.shape) for axis in axes]
    if len(centred) > 1:
        motions += [np.cross(axis, centred) for axis in axes[int(linear) :]]
    columns = np.array([motion.ravel() * molecule.root_masses for motion in motions]).T
    return columns / np.linalg.norm(columns, axis=0)


def _signed(vectors: Array) -> Array:
    """With the first large element of each column positive, so that rounding does not choose the sign."""
    first = np.argmax(np.abs(vectors) > 0.7 * np.abs(vectors).max(axis=0), axis=0)
    return vectors * np.sign(vectors[first, np.arange(vectors.shape[1])])


def _doubts(omega: Array, rigid_curvature: Array) -> list[str]:
    doubts = []
    if count := int((omega < 0).sum()):
        some = "1 frequency is" if count == 1 else f"{count} frequencies are"
        doubts.append(f"{some} imaginary, and shown as negative: this geometry is no minimum")
    stiffest = np.sqrt(np.abs(np.linalg.eigvalsh(rigid_curvature)).max(initial=0))
    if stiffest > _RIGID_NOISE:
        doubts.append(
            f"a rigid motion had {stiffest / WAVENUMBER:.0f} cm^-1 before it was projected out: the geometry "
            "is not stationary, or the Hessian is not that of a free molecule in this orientation"
        )
    return doubts
