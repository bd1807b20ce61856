"""The units in which a job's numbers are shown to people. Stored numbers are always atomic."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from hk_client.model import units

DIMENSIONS = {"time": units.TIME, "energy": units.ENERGY, "length": units.LENGTH, "mass": units.MASS}

# A result's unit that is a power of one base unit, such as bohr^-0.5.
_POWER = re.compile(r"(hartree|bohr)(?:\^(-?[0-9.]+))?")
_MOMENTUM_POWER = re.compile(r"hbar(?:\^([0-9.]+))?/bohr(?(1)\^\1)")
_MOMENTUM_PATH = re.compile(r"initial_state\.(terms\[\d+\]\.)?p(\[\d+\])?")
ATOMIC = "a.u."


@dataclass(frozen=True)
class Display:
    """A unit for each quantity, or "" to leave its numbers as they are."""

    time: str = ""
    energy: str = ""
    length: str = ""
    mass: str = ""
    typed: Any = field(default_factory=dict, hash=False)
    """A mapping from paths such as "potential.parameters.De" to the units that they were typed in."""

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
        return {quantity: unit for quantity in DIMENSIONS if (unit := getattr(self, quantity))}

    def with_typed(self, typed: Any) -> Display:
        """`typed` may come from a file, so what is no unit is passed over."""
        known = {}
        for path, unit in typed.items() if isinstance(typed, Mapping) else ():
            with suppress(ValueError):
                if isinstance(unit, str) and units.factors(unit):
                    known[path] = unit
        return replace(self, typed=known)

    @property
    def momentum(self) -> str:
        """The unit of the first momentum that was typed with one. Failing that, a job with units says so."""
        typed = (unit for path, unit in self.typed.items() if _MOMENTUM_PATH.fullmatch(path))
        return next(typed, ATOMIC if self.chosen() else "")

    def size(self, quantity: str) -> float:
        """The shown unit of "time", "energy", "length", "mass" or "momentum", in atomic units."""
        return units.unit_size(getattr(self, quantity) or "au")

    def show(self, quantity: str, value: float, digits: int = 4) -> str:
        """show("time", 41.34) is "1 fs" for a job in femtoseconds, and "41.34" for one without units."""
        return in_unit(value, getattr(self, quantity), digits)

    def convert(self, unit: str) -> tuple[float, str]:
        """For a result's `unit`: what to divide its numbers by, and the unit that they then have."""
        if unit == "hbar/hartree" and self.time:
            return self.size("time"), self.time
        if found := _MOMENTUM_POWER.fullmatch(unit):
            shown, power = self.momentum, None if self.momentum == ATOMIC else found[1]
        elif found := _POWER.fullmatch(unit):
            shown, power = self.energy if found[1] == "hartree" else self.length, found[2]
        if not found or not shown:
            return 1.0, unit
        if power is None:
            return units.unit_size(shown), shown
        base = shown if shown.isalpha() else f"({shown})"
        return units.unit_size(shown) ** float(power), f"{base}^{power}"


def in_unit(value: float, unit: str, digits: int) -> str:
    """An atomic number in `unit`, with that unit; or as it is, if the unit is empty."""
    rounded = float(f"{value / units.unit_size(unit or 'au'):.{digits}g}")
    text = f"{rounded:.{max(digits, 6)}g}"
    return text + unit[1:] if unit.startswith("1/") else f"{text} {unit}".rstrip()
