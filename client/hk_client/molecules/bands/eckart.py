"""Bringing two geometries of one molecule into the Eckart frame, after checking that their atoms match."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import Molecule

_BROKEN = 1.6  # No bond grows by this factor in a transition that a harmonic model describes.
# An atom is misnumbered if it is over so many bohr from its place, and so much nearer to another's.
_MOVED, _NEARER = 1.0, 0.35
_SAME_MASS = 0.05  # Average and isotopic masses differ by less, and H and D or 12C and 13C by more.


def aligned(final: Molecule, initial: Molecule) -> tuple[Molecule, Array]:
    """`final` with the masses of `initial`, turned and moved so that Σ m |x − x_initial|² is least.

    With it comes the rotation, which multiplies row vectors from the right.
    """
    _check_elements(initial, final)
    if np.abs(final.masses / initial.masses - 1).max() > _SAME_MASS:
        note = f"its masses differ from those of {initial.name}, which are used for both states"
        final = replace(final, notes=(*final.notes, note))
    final = replace(final, masses=initial.masses, anchored=initial.anchored)
    _check_bonds(initial, final)
    if initial.anchored:
        return final, np.eye(3)
    centre = np.average(initial.positions, axis=0, weights=initial.masses)
    own = final.positions - np.average(final.positions, axis=0, weights=initial.masses)
    left, _, right = np.linalg.svd((own.T * initial.masses) @ (initial.positions - centre))
    hand = np.sign(np.linalg.det(left @ right))
    turn, mirror = (left * [1, 1, sign] @ right for sign in (hand, -hand))
    _check_places(initial, final, centre + own @ turn, centre + own @ mirror)
    every = np.kron(np.eye(len(own)), turn)

    def turned(array: Array | None, left: Array | None, right: Array) -> Array | None:
        return None if array is None else (array if left is None else left.T @ array) @ right

    moved = replace(
        final,
        positions=centre + own @ turn,
        hessian=turned(final.hessian, every, every),
        gradient=turned(final.gradient, None, every),
        coupling=turned(final.coupling, None, every),
        transition_dipole=turned(final.transition_dipole, None, turn),
        transition_dipole_derivatives=turned(final.transition_dipole_derivatives, every, turn),
    )
    return moved, turn


def distances(a: Array, b: Array) -> Array:
    return np.linalg.norm(a[:, None] - b, axis=2)


def _check_elements(initial: Molecule, final: Molecule) -> None:
    if Counter(initial.symbols) != Counter(final.symbols):
        first, second = (
            "".join(
                f"{symbol}{n if n > 1 else ''}" for symbol, n in sorted(Counter(molecule.symbols).items())
            )
            for molecule in (initial, final)
        )
        raise MoleculeError(f"the atoms differ: {initial.name} holds {first}, and {final.name} {second}")
    for k, (first, second) in enumerate(zip(initial.symbols, final.symbols, strict=True), 1):
        if first != second:
            raise _order(initial, final, f"atom {k} is {first} in one and {second} in the other")


def _check_bonds(initial: Molecule, final: Molecule) -> None:
    """Each atom must stay near its nearest neighbour."""
    lengths = [
        distances(m.positions, m.positions) + np.diag(np.full(len(m.masses), np.inf))
        for m in (initial, final)
    ]
    for one, other in (lengths, lengths[::-1]):
        for k, j in enumerate(one.argmin(axis=1)):
            if other[k, j] > _BROKEN * one[k, j]:
                raise _order(
                    initial,
                    final,
                    f"atoms {k + 1} and {j + 1} are neighbours in only one (or else a bond breaks, which no "
                    "harmonic model describes)",
                )


def _check_places(initial: Molecule, final: Molecule, turned: Array, mirrored: Array) -> None:
    """Like atoms on one neighbour may be exchanged, as in a methyl group."""
    apart, symbols = distances(turned, initial.positions), np.array(initial.symbols)
    moved, to_like = apart.diagonal(), np.where(symbols[:, None] == symbols, apart, np.inf)
    if moved.max() > _MOVED / 2 and np.linalg.norm(mirrored - initial.positions) < _NEARER * np.linalg.norm(
        moved
    ):
        raise _order(initial, final, "as numbered, one is the mirror image of the other")
    for k, j in enumerate(to_like.argmin(axis=1)):
        if moved[k] > _MOVED and to_like[k, j] < _NEARER * moved[k]:
            raise _order(
                initial, final, f"atom {k + 1} of the second stands where atom {j + 1} of the first does"
            )


def _order(initial: Molecule, final: Molecule, sign: str) -> MoleculeError:
    return MoleculeError(
        f"the atoms of {initial.name} and {final.name} are in a different order: {sign}; number them alike"
    )
