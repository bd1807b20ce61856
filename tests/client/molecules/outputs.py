"""A molecule of springs, and its files as quantum-chemistry programs write them."""

import itertools
import math

import numpy as np

from hk_client.molecules import Molecule

DALTON, WAVENUMBER, ANGSTROM = 1822.888486, 1 / 219474.63136, 1.8897261259
ATOMS, NUMBERS = ["N", "H", "H", "F"], [7, 1, 1, 9]
MASSES = np.array([14.003074, 1.007825, 1.007825, 18.9984032])
POSITIONS = np.array([[0.1, 0.0, 0.3], [1.7, 0.6, -0.4], [-1.2, 1.2, -0.5], [-0.2, -2.5, -0.6]])


def springs(positions=POSITIONS, stiffness=1.0):
    """The Hessian of a relaxed spring between every two atoms."""
    hessian = np.zeros((positions.size, positions.size))
    for i, j in itertools.combinations(range(len(positions)), 2):
        slope, bond = np.zeros_like(positions), positions[i] - positions[j]
        slope[i], slope[j] = bond, -bond
        hessian += stiffness * 3 / (bond @ bond) ** 2.5 * np.outer(slope, slope)
    return hessian


def molecule(positions=POSITIONS, stiffness=1.0, **more):
    return Molecule.from_arrays(ATOMS, positions, springs(positions, stiffness), **more)


def plain_modes(masses=MASSES):
    """Frequencies in cm⁻¹ and Cartesian displacements, from the whole Hessian with nothing projected out."""
    roots = np.repeat(np.sqrt(masses * DALTON), 3)
    squares, vectors = np.linalg.eigh(springs() / np.outer(roots, roots))
    moves = vectors.T[6:] / roots
    return np.sqrt(squares[6:]) / WAVENUMBER, moves / np.linalg.norm(moves, axis=1, keepdims=True)


def _section(name, values):
    if np.ndim(values) == 0:
        return f"{name:<43}R     {values:22.15E}\n"
    values, whole = np.ravel(values), np.asarray(values).dtype.kind == "i"
    cells = [f"{x:12d}" if whole else f"{x:16.8E}" for x in values]
    rows = ("".join(cells[k : k + 5 + whole]) for k in range(0, len(cells), 5 + whole))
    return f"{name:<43}{'I' if whole else 'R'}   N={len(values):12d}\n" + "\n".join(rows) + "\n"


def fchk(state=None, without=(), **more):
    state = state or molecule(energy=-155.0)
    sections = {
        "Atomic numbers": np.array([NUMBERS[ATOMS.index(symbol)] for symbol in state.symbols]),
        "Current cartesian coordinates": state.positions,
        "Real atomic weights": state.masses / DALTON,
        "Total Energy": state.energy,
        "Nonadiabatic coupling": state.coupling,
        **more,
        "Cartesian Force Constants": state.hessian[np.tril_indices(len(state.hessian))],
    }
    head = f"Fluoramin, überprüft\nFreq      RHF        STO-3G\n{'Number of atoms':<43}I{4:17d}\n"
    return head + "".join(_section(k, x) for k, x in sections.items() if k not in without and x is not None)


def hess():
    lines = ["", "$orca_hessian_file", "", "$act_energy", "  0.000000", "", "$hessian", "12"]
    for first in range(0, 12, 5):
        panel = springs()[:, first : first + 5]
        lines.append("".join(f"{k:19d}" for k in range(first, first + panel.shape[1])))
        lines += [f"{k:5d}" + "".join(f"{x:19.10E}" for x in row) for k, row in enumerate(panel)]
    lines += ["", "# The atoms: label  mass x y z", "$atoms", "4"]
    lines += [
        f" {a} {m:12.6f}" + "".join(f"{x:14.8f}" for x in r)
        for a, m, r in zip(ATOMS, MASSES, POSITIONS, strict=True)
    ]
    return "\n".join([*lines, "", "$end", ""])


def molden(masses=MASSES, weighted=False, rigid=0):
    frequencies, moves = plain_modes(masses)
    moves = np.vstack([np.zeros((rigid, 12)), moves * np.repeat(masses, 3) ** (weighted / 2)])
    lines = [
        "[Molden Format]",
        "[FREQ]",
        *(f"{x:12.4f}" for x in [0] * rigid + list(frequencies)),
        "[FR-COORD]",
    ]
    lines += [a + "".join(f"{x:14.8f}" for x in r) for a, r in zip(ATOMS, POSITIONS, strict=True)]
    lines.append("[FR-NORM-COORD]")
    for k, move in enumerate(moves, 1):
        lines += [f"vibration {k}", *("".join(f"{x:14.8f}" for x in row) for row in move.reshape(4, 3))]
    return "\n".join(lines) + "\n"


def gaussian_log():
    """With the two decimals that Gaussian gives the displacements."""
    (frequencies, moves), rule = plain_modes(), " " + "-" * 69
    lines = [
        " Copyright (c) 1988-2017, Gaussian, Inc.  All Rights Reserved.",
        " " * 25 + "Standard orientation:",
    ]
    lines += [rule, " Center     Atomic      Atomic", " Number     Number       Type", rule]
    for k, (number, position) in enumerate(zip(NUMBERS, POSITIONS / ANGSTROM, strict=True), 1):
        lines.append(f"{k:7d}{number:11d}{0:12d}    " + "".join(f"{x:12.6f}" for x in position))
    lines += [rule, " SCF Done:  E(RHF) =  -155.000000000     A.U. after    9 cycles"]
    lines += [
        " Harmonic frequencies (cm**-1), IR intensities (KM/Mole), Raman scattering",
        " and normal coordinates:",
    ]
    for block in (range(3), range(3, 6)):
        lines += ["".join(f"{k + 1:23d}" for k in block), f"{'A':>23}" * 3]
        lines.append(" Frequencies --" + "".join(f"{frequencies[k]:11.4f}{'':12}" for k in block))
        lines.append("  Atom  AN" + "      X      Y      Z  " * 3)
        for atom, number in enumerate(NUMBERS):
            cells = ("  " + "".join(f"{x:7.2f}" for x in moves[k, 3 * atom : 3 * atom + 3]) for k in block)
            lines.append(f"{atom + 1:6d}{number:4d}" + "".join(cells))
    return "\n".join([*lines, "", " Normal termination of Gaussian 16 at Mon Jan  1 00:00:00 2024.", ""])


def poisson(mean, count):
    return np.array([math.exp(-mean) * mean**n / math.factorial(n) for n in range(count)])
