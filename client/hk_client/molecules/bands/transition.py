"""The harmonic model of an electronic transition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array
from hk_client.molecules.molecule import WAVENUMBER

IMAGINARY = ("refuse", "real", "keep")

# A singular value of J this far from 1 means that over a tenth of some mode's kinetic energy has turned into
# rotation. Rigid molecules stay below 0.01.
_FAR_FROM_ORTHOGONAL = 0.05
_SOFTEST = 1 * WAVENUMBER


@dataclass(frozen=True, eq=False)
class Transition:
    """In atomic units. The job's coordinates q are the final state's mass-weighted normal coordinates.

    The initial state's are J (q − start), with the Duschinsky matrix J.
    """

    initial_omega: Array
    final_omega: Array  # an imaginary frequency is negative
    duschinsky: Array
    start: Array
    gap: float | None = None  # the final state's electronic energy at q = 0, less the initial state's minimum
    dipole: Array | None = None  # (3,), the transition dipole at q = start
    dipole_slopes: Array | None = None  # (D, 3), by q
    coupling: Array | None = None  # (D,), ⟨initial|∂/∂q|final⟩
    stretching: Array | None = None  # (D,), positive where a growing q lengthens the bonds
    name: str = "vibronic band"
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> Array:
        """Of the initial vibrational ground state."""
        width = self.duschinsky.T * self.initial_omega @ self.duschinsky
        return (width + width.T) / 2

    @property
    def zero_line(self) -> float:
        """The final state's harmonic zero-point energy."""
        return float(np.maximum(self.final_omega, 0).sum() / 2)

    @property
    def origin(self) -> float | None:
        """The energy that the molecule gains in the 0–0 transition."""
        return None if self.gap is None else self.gap + self.zero_line - float(self.initial_omega.sum() / 2)


def orthogonal(duschinsky: Array) -> tuple[Array, list[str]]:
    """The nearest orthogonal matrix, and a warning if that is far."""
    left, values, right = np.linalg.svd(duschinsky)
    worst = values[np.abs(values - 1).argmax()]
    notes = []
    if abs(worst - 1) > _FAR_FROM_ORTHOGONAL:
        notes.append(
            f"the Duschinsky matrix is far from orthogonal (a singular value is {worst:.2f}, the determinant "
            f"{values.prod():.2f}), as when the shape changes much. The nearest orthogonal one is used, but "
            "the intensities depend on that choice and the harmonic model is doubtful; try a vertical model"
        )
    return left @ right, notes


def usable(omega: Array, state: str, imaginary: str, *, final: bool) -> tuple[Array, list[str]]:
    """The frequencies, with imaginary ones treated as asked. Only a final surface may keep them."""
    if (np.abs(omega) < _SOFTEST).any():
        raise MoleculeError(f"{state} has a frequency below 1 cm^-1, which no harmonic model describes")
    if omega.min() > 0:
        return omega, []
    found = ", ".join(f"{-value / WAVENUMBER:.1f}i" for value in omega[omega < 0][:5])
    if imaginary == "real":
        return np.abs(omega), [f"the imaginary frequencies of {state} ({found} cm^-1) are taken as real"]
    if imaginary == "keep" and final:
        return omega, [f"{state} is unbounded along {found} cm^-1, so the band has no sharp lines"]
    choices = "real to use their size" + (", or to keep to leave the barrier" if final else "")
    raise MoleculeError(
        f"{state} has imaginary frequencies ({found} cm^-1), so it is at no minimum; optimise it further, "
        f"or set the option imaginary to {choices}"
    )
