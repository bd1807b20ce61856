"""Quantities such as "0.5 fs" or "1600 cm^-1", converted to Hartree atomic units.

With ħ = 1, time is 1/energy and mass is 1/(energy · length²), so two exponents give any dimension.
The constants are those of CODATA 2022.
"""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from typing import NamedTuple


class Dimension(NamedTuple):
    energy: float
    length: float


NUMBER = Dimension(0, 0)
ENERGY = Dimension(1, 0)
LENGTH = Dimension(0, 1)
TIME = Dimension(-1, 0)
MASS = Dimension(-1, -2)
MOMENTUM = INVERSE_LENGTH = Dimension(0, -1)
WIDTH = Dimension(0, -2)
FORCE = Dimension(1, -1)
STIFFNESS = Dimension(1, -2)

_JOULE = 1 / 4.3597447222060e-18
_METRE = 1 / 5.29177210544e-11
_SECOND = 1 / 2.4188843265864e-17
_ELECTRON_VOLT = 1 / 27.211386245981
_AVOGADRO = 6.02214076e23

# The spellings of a unit, its size in atomic units, and its dimension.
_TABLE = (
    ("hartree hartrees Eh E_h Ha", 1.0, ENERGY),
    ("eV", _ELECTRON_VOLT, ENERGY),
    ("meV", 1e-3 * _ELECTRON_VOLT, ENERGY),
    ("J", _JOULE, ENERGY),
    ("aJ", 1e-18 * _JOULE, ENERGY),
    ("kJ", 1e3 * _JOULE, ENERGY),
    ("kcal", 4184 * _JOULE, ENERGY),
    ("THz", 2 * math.pi * 1e12 / _SECOND, ENERGY),
    # Centimetres occur only in wavenumbers, which stand for the energy hcν̃.
    ("cm", 219474.63136314, TIME),
    ("mol", _AVOGADRO, NUMBER),
    ("bohr bohrs a0 a_0", 1.0, LENGTH),
    ("angstrom angstroms ångström Å A ang", 1e-10 * _METRE, LENGTH),
    ("pm", 1e-12 * _METRE, LENGTH),
    ("nm", 1e-9 * _METRE, LENGTH),
    ("m", _METRE, LENGTH),
    ("as", 1e-18 * _SECOND, TIME),
    ("fs", 1e-15 * _SECOND, TIME),
    ("ps", 1e-12 * _SECOND, TIME),
    ("ns", 1e-9 * _SECOND, TIME),
    ("s", _SECOND, TIME),
    ("me m_e", 1.0, MASS),
    ("amu u Da dalton daltons", 1 / 5.485799090441e-4, MASS),
    ("N", _JOULE / _METRE, FORCE),
    ("mdyn", 1e-8 * _JOULE / _METRE, FORCE),
    ("hbar ħ rad", 1.0, NUMBER),
    ("deg degree degrees", math.pi / 180, NUMBER),
)
_UNITS = {name.lower(): (size, dimension) for names, size, dimension in _TABLE for name in names.split()}
_OTHER_UNITS = ("MeV", "Pm", "Nm", "Ns")  # In lower case these would be taken for units of the table.
_FACTOR = re.compile(r"\s*([*/·]?)\s*(a_?0|[^\W\d]+)(?:(?:\^|\*\*)?[({]?([+-]?[0-9]{1,2}(?:\.5)?)[)}]?)?")
_NAMES = {
    NUMBER: "a pure number",
    ENERGY: "an energy or a frequency",
    LENGTH: "a length",
    TIME: "a time",
    MASS: "a mass",
    MOMENTUM: "a momentum or 1/length",
    WIDTH: "1/length^2",
}


def unit_size(unit: str, dimension: Dimension | None = None) -> float:
    """One `unit` in atomic units. Raises ValueError if it is unknown, or is not of `dimension`."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").strip()
    if text.lower() in ("au", "a.u.", "a.u"):
        return 1.0
    size, energy, length = 1.0, 0.0, 0.0
    at, divided = int(text.startswith("1/")), False
    while at < len(text) or not text:
        found = _FACTOR.match(text, at)
        if not found:
            raise ValueError(f"cannot read the unit {unit!r}; write it like eV/angstrom^2")
        sign, name, written = found.groups()
        if name.lower() not in _UNITS or name in _OTHER_UNITS:
            near = difflib.get_close_matches(name.lower(), _UNITS, 1) if name not in _OTHER_UNITS else []
            raise ValueError(f"unknown unit {name!r}" + (f"; did you mean {near[0]!r}?" if near else ""))
        if divided and sign != "/":
            raise ValueError(f"the unit {unit!r} is ambiguous; put a / before each divisor")
        divided = sign == "/"
        n = float(written or 1) * (-1 if divided else 1)
        if name.lower() == "cm" and n > 0:
            raise ValueError("cm is for wavenumbers, as in 1600 cm^-1; give lengths in angstrom, nm or bohr")
        factor, own = _UNITS[name.lower()]
        if abs(n) > 12:
            raise ValueError(f"the power in the unit {unit!r} is beyond ±12")
        size, energy, length = size * factor**n, energy + n * own.energy, length + n * own.length
        at = found.end()
    if dimension is not None and (energy, length) != dimension:
        raise ValueError(f"expected {_name(dimension)}, but {unit!r} is {_name(Dimension(energy, length))}")
    return size


def _name(dimension: Dimension) -> str:
    powers = [name if n == 1 else f"{name}^{n:g}" for name, n in dimension._asdict().items() if n]
    return _NAMES.get(dimension, "*".join(powers))
