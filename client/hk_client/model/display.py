"""The units in which a job's numbers are shown to people. Stored numbers are always atomic."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hk_client.model import units

DIMENSIONS = {"time": units.TIME, "energy": units.ENERGY, "length": units.LENGTH, "mass": units.MASS}

# A result's unit that is a power of one base unit, such as bohr^-0.5.
_POWER = re.compile(r"(hartree|bohr)(?:\^(-?[0-9.]+))?")


@dataclass(frozen=True)
class Display:
    """A unit for each quantity, or "" to leave its numbers as they are."""

    time: str = ""
    energy: str = ""
    length: str = ""
    mass: str = ""

    @staticmethod
    def of(chosen: Mapping[str, Any]) -> Display:
        """From pairs such as time: "fs". Raises ValueError for a unit of another dimension."""
        for quantity, unit in chosen.items():
            if quantity not in DIMENSIONS or not isinstance(unit, str):
                raise ValueError(f"expected a unit for any of {', '.join(DIMENSIONS)}, but got {quantity!r}")
            if unit:
                units.unit_size(unit, DIMENSIONS[quantity])
        return Display(**chosen)

    def chosen(self) -> dict[str, str]:
        return {quantity: unit for quantity, unit in dataclasses.asdict(self).items() if unit}

    def size(self, quantity: str) -> float:
        """The shown unit of "time", "energy", "length" or "mass", in atomic units."""
        return units.unit_size(getattr(self, quantity) or "au")

    def show(self, quantity: str, value: float, digits: int = 4) -> str:
        """show("time", 41.34) is "1 fs" for a job in femtoseconds, and "41.34" for one without units."""
        rounded = float(f"{value / self.size(quantity):.{digits}g}")
        return f"{rounded:.{max(digits, 6)}g} {getattr(self, quantity)}".rstrip()

    def convert(self, unit: str) -> tuple[float, str]:
        """For a result's `unit`: what to divide its numbers by, and the unit that they then have."""
        if unit == "hbar/hartree" and self.time:
            return self.size("time"), self.time
        found = _POWER.fullmatch(unit)
        quantity = "energy" if found and found[1] == "hartree" else "length"
        if not found or not (shown := getattr(self, quantity)):
            return 1.0, unit
        if found[2] is None:
            return self.size(quantity), shown
        base = shown if shown.isalpha() else f"({shown})"
        return self.size(quantity) ** float(found[2]), f"{base}^{found[2]}"
