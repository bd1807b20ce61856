"""The axis of a vibronic band."""

from typing import Any

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.spec.fields import is_plain
from hk_client.record.core import Record
from hk_client.spectrum.options import quantity


class PhotonAxis:
    """The unit in which photon energies are given and shown, which may be a wavelength."""

    def __init__(self, result: Record, unit: str) -> None:
        self._result, self.is_wavelength = result, unit.strip() == "nm"
        self.size = quantity(
            result, "unit", f"1 {unit}", units.LENGTH if self.is_wavelength else units.ENERGY
        )

    def shown(self, photon: Any) -> Any:
        return (units.PHOTON / photon if self.is_wavelength else photon) / self.size

    def slope(self, photon: Any) -> Any:
        """|d shown/d photon|"""
        return self.shown(photon) / photon if self.is_wavelength else 1 / self.size

    def position(self, option: str, value: float | str) -> float:
        if str(value).strip().endswith("nm") or (self.is_wavelength and is_plain(value)):
            length = quantity(self._result, option, value, units.LENGTH, self.size)
            if length <= 0:
                raise ResultError(f"{option}: a wavelength must be positive")
            return units.PHOTON / length
        return self.difference(option, value)

    def difference(self, option: str, value: float | str) -> float:
        found = quantity(self._result, option, value, units.ENERGY, self.size)
        if self.is_wavelength and found and is_plain(value):
            raise ResultError(f'{option}: with the unit nm, give this energy its own unit, as in "200 cm^-1"')
        return found
