"""Transitions and transition dipoles that are typed, as from a paper."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from hk_client.errors import MoleculeError
from hk_client.model import units
from hk_client.model.problem import Array
from hk_client.model.spec.fields import Label, Matrix, Model, Vector, listed, nested, signed, word
from hk_client.model.spec.messages import refusal
from hk_client.model.spec.reading import load_document
from hk_client.molecules.bands.quantities import energy, quantity
from hk_client.molecules.bands.transition import Transition, orthogonal, usable
from hk_client.molecules.readers.text import decode, numbers

_Frequencies = Annotated[Vector, BeforeValidator(listed(lambda value: energy("frequencies", value)))]
_Numbers = Annotated[Vector, BeforeValidator(listed(signed()))]
_Rows = Annotated[Matrix, BeforeValidator(nested(signed(), 2))]


class _Typed(Model):
    """Q_initial = duschinsky · Q_final + displacement. The matrix is between mass-weighted coordinates."""

    name: Label = "vibronic band"
    initial_frequencies: _Frequencies
    final_frequencies: _Frequencies | None = None
    duschinsky: _Rows | None = None
    displacement: _Numbers
    # The unit of Q_initial in the vectors: dimensionless for √(ω/ħ) Q, or such as amu^0.5*angstrom or au.
    coordinates: Label
    displacement_in: Annotated[Literal["initial", "final"], word("initial", "final")] = "initial"
    dipole: _Numbers | None = None
    dipole_derivatives: _Rows | None = None
    coupling: _Numbers | None = None


def typed_transition(source: Mapping[str, Any] | str | os.PathLike[str], imaginary: str) -> Transition:
    try:
        typed = _Typed.model_validate(source if isinstance(source, Mapping) else load_document(source))
    except ValueError as error:
        raise refusal(error) from None
    size = len(typed.initial_frequencies)

    def array(key: str, *shape: int) -> Any:
        values = getattr(typed, key)
        if values is not None and np.shape(values) != shape:
            raise MoleculeError(f"{key}: must have the shape {shape}, and has {np.shape(values)}")
        return None if values is None else np.array(values)

    initial, notes = usable(array("initial_frequencies", size), "the initial state", imaginary, final=False)
    final, matrix = array("final_frequencies", size), array("duschinsky", size, size)
    final, more = usable(initial if final is None else final, "the final state", imaginary, final=True)
    duschinsky, skewed = orthogonal(np.eye(size) if matrix is None else matrix)
    unit, shift = _unit(typed.coordinates, initial), array("displacement", size)
    if typed.displacement_in == "initial":
        start = -(shift * unit) @ duschinsky
    else:
        start = shift * _unit(typed.coordinates, np.abs(final))
    dipole, slopes, coupling = (
        array("dipole", 3),
        array("dipole_derivatives", size, 3),
        array("coupling", size),
    )
    if slopes is not None and dipole is None:
        raise MoleculeError("dipole: is required with its derivatives; it is [0, 0, 0] for a forbidden band")
    return Transition(
        initial,
        final,
        duschinsky,
        start,
        dipole=dipole,
        dipole_slopes=None if slopes is None else duschinsky.T @ (slopes / unit[:, None]),
        coupling=None if coupling is None else (coupling / unit) @ duschinsky,
        name=typed.name,
        notes=(*notes, *more, *skewed),
    )


def _unit(coordinates: str, omega: Array) -> Array:
    """Of each coordinate, in atomic mass-weighted units."""
    if coordinates.lower() == "dimensionless":
        return omega**-0.5
    try:
        return np.full(len(omega), quantity("coordinates", f"1 {coordinates}", units.MASS_WEIGHTED_LENGTH))
    except MoleculeError:
        raise MoleculeError(
            "coordinates: give dimensionless, or the unit of mass-weighted ones: amu^0.5*angstrom, say, or au"
        ) from None


def dipole_table(source: str | os.PathLike[str], atoms: int) -> tuple[Array, Array | None]:
    """A line with the transition dipole, and maybe one for its derivative by each of x1, y1, z1, x2, …"""
    path = Path(source).expanduser()
    try:
        text = re.sub(r"#.*", "", decode(path.read_bytes()))
        rows = [numbers(re.split(r";|,\s", line), "the table") for line in text.split("\n") if line.strip()]
        if len(rows) not in (1, 1 + 3 * atoms) or any(len(row) != 3 for row in rows):
            raise MoleculeError(
                f"it must hold a line of three numbers for the dipole, and then {3 * atoms} more or none"
            )
    except OSError as error:
        raise MoleculeError(f"cannot read {path}: {error.strerror}") from None
    except MoleculeError as error:
        raise MoleculeError(f"{path.name}: {error}") from None
    return rows[0], np.array(rows[1:]) if rows[1:] else None
