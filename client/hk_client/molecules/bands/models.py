"""The harmonic models of the final surface, from the two states' molecules."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.bands.eckart import aligned, distances
from hk_client.molecules.bands.transition import Transition, orthogonal, usable
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import NO_MASSES, WAVENUMBER, Molecule


class Model(NamedTuple):
    vertical: bool  # the final state is known at the initial geometry, and not at its own minimum
    own_hessian: bool  # otherwise it has the initial state's


MODELS = {
    "adiabatic_hessian": Model(vertical=False, own_hessian=True),
    "adiabatic_shift": Model(vertical=False, own_hessian=False),
    "vertical_hessian": Model(vertical=True, own_hessian=True),
    "vertical_gradient": Model(vertical=True, own_hessian=False),
}

_SAME_GEOMETRY = 0.005  # bohr, for the atom that is furthest from its place
_SAME_MASSES = 0.002  # This admits the average masses of H, C, N and O for their commonest isotopes'.
_RELAXED = 30 * WAVENUMBER  # A geometry is no minimum if the gradient leads further down than this.


def transition_of(
    initial: Molecule, final: Molecule, model: Model, imaginary: str, final_modes: NormalModes | None = None
) -> Transition:
    """`final_modes` are given where the coordinates are fixed, as a force field's are."""
    final, turn = aligned(final, initial)
    before = NormalModes.of(initial)
    initial_omega, notes = usable(before.omega, initial.name, imaginary, final=False)
    notes += [f"{initial.name}: {note}" for note in initial.notes] + _unrelaxed(before)
    notes += [f"{final.name}: {note}" for note in final.notes if note != NO_MASSES]
    moved = (final.positions - initial.positions).ravel()
    omega, vectors = initial_omega, before.vectors
    if model.own_hessian and final.hessian is None:
        raise MoleculeError(
            f"{final.name} holds no Hessian: it is not from a frequency calculation, or is cut off. "
            "The models vertical_gradient and adiabatic_shift need none"
        )
    if model.own_hessian and model.vertical:
        assert final.hessian is not None
        # Away from a minimum rotations have a curvature, so the vibrations are the initial state's space.
        squares, mixing = np.linalg.eigh(before.displacements.T @ final.hessian @ before.displacements)
        omega, vectors = np.sign(squares) * np.sqrt(np.abs(squares)), before.vectors @ mixing
    elif model.own_hessian:
        after = NormalModes.of(final) if final_modes is None else _turned(final_modes, final, turn)
        if len(after.omega) != len(before.omega):
            raise MoleculeError(
                "one state is linear and the other bent, so their modes do not match; use a vertical model"
            )
        omega, vectors = after.omega, after.vectors
        notes += _unrelaxed(after)
    omega, more = usable(omega, final.name, imaginary, final=True)
    duschinsky, skewed = orthogonal(before.vectors.T @ vectors)
    displacements = vectors / initial.root_masses[:, None]
    gap = None if initial.energy is None or final.energy is None else final.energy - initial.energy
    if model.vertical:
        slopes = _vertical_gradient(initial, final) @ displacements
        start = slopes / (omega * np.abs(omega))
        gap = None if gap is None else gap - float(slopes @ start) / 2
    else:
        start = -(moved * initial.root_masses) @ vectors
        if np.abs(moved).max() < _SAME_GEOMETRY and not model.own_hessian:
            notes.append("both states have the same geometry; is the model vertical_gradient meant?")
    transition = Transition(
        initial_omega,
        omega,
        duschinsky,
        start,
        gap,
        stretching=_stretching(final.positions) @ displacements,
        name=f"{initial.name} → {final.name}",
        notes=(*notes, *more, *skewed),
    )
    # A vector by the atoms is read in the modes of the state whose calculation gave it.
    transition = _with_operators(transition, final, displacements, 0 * start if model.vertical else start)
    return _with_operators(transition, initial, before.displacements @ duschinsky, 0 * start)


def _turned(modes: NormalModes, final: Molecule, turn: Array) -> NormalModes:
    """The same modes, with the same signs and order, in the new frame."""
    if not np.allclose(modes.molecule.masses, final.masses, rtol=_SAME_MASSES):
        raise MoleculeError("the force field was built with other masses than the initial state's")
    return replace(modes, molecule=final, vectors=np.kron(np.eye(len(final.masses)), turn.T) @ modes.vectors)


def _vertical_gradient(initial: Molecule, final: Molecule) -> Array:
    if (furthest := np.linalg.norm(final.positions - initial.positions, axis=1).max()) > _SAME_GEOMETRY:
        raise MoleculeError(
            f"a vertical model needs the final state at the initial geometry, but an atom of {final.name} is "
            f"{furthest:.2g} bohr from there; compute it at that geometry, or use an adiabatic model"
        )
    if final.gradient is None:
        raise MoleculeError(f"{final.name} holds no gradient, which a vertical model needs")
    return final.gradient


def _unrelaxed(modes: NormalModes) -> list[str]:
    if modes.molecule.gradient is None:
        return []
    fall = ((modes.molecule.gradient @ modes.displacements / modes.omega) ** 2).sum() / 2
    if fall < _RELAXED:
        return []
    return [
        f"{modes.molecule.name} is taken as a minimum, but its gradient leads {fall / WAVENUMBER:.0f} cm^-1 "
        "further down; optimise it, or use a vertical model if it is the final state at the initial geometry"
    ]


def _stretching(positions: Array) -> Array:
    """The gradient of −Σ 1/r⁶ over pairs of atoms, which grows as bonds lengthen."""
    apart = distances(positions, positions) + np.eye(len(positions))
    return ((positions[:, None] - positions) / apart[:, :, None] ** 8).sum(axis=1).ravel()


def _with_operators(
    transition: Transition, holder: Molecule, displacements: Array, to_start: Array
) -> Transition:
    """`displacements` is ∂x/∂q, and `to_start` leads in q from the holder's geometry to the initial one."""
    if holder.coupling is not None:
        transition = replace(transition, coupling=holder.coupling @ displacements)
    derivatives = holder.transition_dipole_derivatives
    if holder.transition_dipole is None or (derivatives is None and transition.dipole_slopes is not None):
        return transition
    if derivatives is None:
        return replace(transition, dipole=holder.transition_dipole)
    slopes = displacements.T @ derivatives
    return replace(transition, dipole=holder.transition_dipole + to_start @ slopes, dipole_slopes=slopes)
