"""The options of a band, as spectroscopists write them."""

from __future__ import annotations

from hk_client.errors import MoleculeError
from hk_client.model import units
from hk_client.model.spec.fields import is_plain, read_number
from hk_client.molecules.molecule import WAVENUMBER


def quantity(option: str, value: float | str, dimension: units.Dimension | None) -> float:
    try:
        return read_number(value, dimension)
    except ValueError as error:
        raise MoleculeError(f"{option}: {error}") from None


def energy(option: str, value: float | str) -> float:
    """In hartree. A plain number is in cm⁻¹."""
    return quantity(option, value, units.ENERGY) * (WAVENUMBER if is_plain(value) else 1)


def in_wavenumbers(hartrees: float) -> str:
    """As a spec writes it."""
    return f"{hartrees / WAVENUMBER:.14g} cm^-1"


def photon_energy(option: str, value: float | str) -> float:
    """A positive energy with its unit, or a wavelength. A plain 3.1 or 400 could mean either."""
    if is_plain(value):
        raise MoleculeError(f'{option}: give its unit, as in "3.1 eV", "25000 cm^-1" or "400 nm"')
    is_length = str(value).strip().endswith("nm")
    number = quantity(option, value, units.LENGTH if is_length else units.ENERGY)
    if number <= 0:
        raise MoleculeError(f"{option}: must be positive")
    return units.PHOTON / number if is_length else number


def thermal_energy(value: float | str) -> float:
    """kT in hartree. A plain number is in kelvin."""
    number = quantity("temperature", f"{value} K" if is_plain(value) else value, units.ENERGY)
    if number < 0:
        raise MoleculeError("temperature: must be zero or more")
    return number
