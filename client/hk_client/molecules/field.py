"""A molecule's quartic force field and dipole surface, and the jobs that they give."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.export.files import replacing
from hk_client.model import units
from hk_client.model.problem import Array
from hk_client.model.spec.fields import positive
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import WAVENUMBER
from hk_client.spectrum.infrared import KM_PER_MOL
from hk_client.spectrum.windows import time_for_width

# Radians of the fastest mode in a step of the fourth-order integrator, which then moves a 4000 cm⁻¹ line by
# about 0.1 cm⁻¹.
TURN_A_STEP = 0.4
# A force field is unbounded, and some trajectories leave it. The result states the bias.
ACCEPTED_LOSS = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class QuarticField:
    """What `build_force_field` gives. Modes count from 1, by ascending frequency."""

    modes: NormalModes
    constants: dict[tuple[int, ...], float]
    """V's derivatives by dimensionless coordinates, in cm⁻¹: (1, 1, 2) is φ₁₁₂."""
    dipole_derivatives: dict[tuple[int, ...], Array] | None
    """Likewise the dipole's x, y and z in e·bohr, from () on. None if the calculator has no dipole."""
    notes: tuple[str, ...] = ()

    def _per_mass_weighted(self, modes: tuple[int, ...]) -> float:
        """A dimensionless coordinate is √ω Q."""
        return math.prod(math.sqrt(self.modes.omega[j - 1]) for j in modes)

    def _dipole_derivatives(self) -> dict[tuple[int, ...], Array]:
        if self.dipole_derivatives is None:
            raise MoleculeError("the calculator gave no dipole moment, so there is no dipole surface")
        return self.dipole_derivatives

    @property
    def potential(self) -> dict[str, Any]:
        """A job's `potential`. Its q are the coordinates of `modes`: mass-weighted, in atomic units."""
        return {
            "kind": "force_field",
            "frequencies": self.modes.frequencies.tolist(),
            "unit": "cm^-1",
            "coordinates": "mass_weighted",
            "constants": "derivatives",
            "constants_unit": "hartree",
            "coordinate_unit": "au",
            "first_index": 1,
            "terms": [
                [*modes, value * WAVENUMBER * self._per_mass_weighted(modes)]
                for modes, value in self.constants.items()
            ],
        }

    @property
    def dipole(self) -> dict[str, str]:
        """The change of the dipole in e·bohr, as a formula in q for each of x, y and z that changes."""
        formulas = dict.fromkeys("xyz", "")
        for modes, vector in self._dipole_derivatives().items():
            factor = self._per_mass_weighted(modes) / (2 if len(set(modes)) < len(modes) else 1)
            for axis, value in zip("xyz", vector, strict=True):
                if modes and value:
                    formulas[axis] += f" {value * factor:+.8e}" + "".join(f"*q{j}" for j in modes)
        return {axis: formula.strip() for axis, formula in formulas.items() if formula}

    @property
    def harmonic_intensities(self) -> Array:
        """Of each fundamental in km/mol, for a harmonic potential and a linear dipole."""
        slopes = [self._dipole_derivatives().get((j + 1,), np.zeros(3)) for j in range(len(self.modes.omega))]
        return np.asarray(KM_PER_MOL * self.modes.omega * np.square(slopes).sum(axis=1) / 2)

    def infrared_job(
        self, fwhm: float | str = "100 cm^-1", temperature: float | str | None = None
    ) -> dict[str, Any]:
        """A job whose `spectrum()` is the infrared spectrum, with lines of this width.

        Its method is wigner, since pairs of Herman–Kluk trajectories seldom last long in a quartic field.
        """
        if not self.dipole:
            raise MoleculeError(f"no vibration of {self.modes.molecule.name} changes its dipole")
        try:
            width = positive(units.ENERGY)(fwhm)
        except ValueError as error:
            raise MoleculeError(f"fwhm: {error}") from None
        if width > self.modes.omega.max():
            raise MoleculeError(
                'fwhm: is wider than the whole spectrum; a plain number is in hartree, so write "100 cm^-1"'
            )
        end = time_for_width(width)
        # With outputs two steps apart, lines up to four times the fastest frequency are not folded.
        steps = 2 * math.ceil(end * np.max(self.modes.omega) / TURN_A_STEP / 2)
        state = {"kind": "ground_state"} | ({} if temperature is None else {"temperature": temperature})
        return {
            "name": f"{self.modes.molecule.name}, infrared",
            "method": "wigner",
            "potential": self.potential,
            "initial_state": state,
            "observables": [
                {"kind": "correlation", "name": f"dipole_{axis}", "a": formula, "b": formula}
                for axis, formula in self.dipole.items()
            ],
            "time": {"step": end / steps, "end": end, "output_every": 2, "integrator": "fourth_order"},
            "sampling": {"accept_loss": ACCEPTED_LOSS},
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the potential as JSON, for `hk levels` or as the start of a job."""
        text = json.dumps({"name": self.modes.molecule.name, "potential": self.potential})
        with replacing(Path(path)) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        dipole = "no dipole" if self.dipole_derivatives is None else "a dipole surface"
        facts = f"{len(self.modes.omega)} modes, {len(self.constants)} constants, {dipole}"
        return f"<QuarticField of {self.modes.molecule.name}: {facts}; notes: {len(self.notes)}>"
