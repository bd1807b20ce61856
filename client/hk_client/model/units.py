"""Quantities such as "0.5 fs" or "1600 cm^-1", converted to Hartree atomic units.

With ħ = 1, time is 1/energy and mass is 1/(energy · length²), so two exponents give any mechanical
dimension. A temperature stands for the energy kT.
The constants are those of CODATA 2022.
"""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple


class Dimension(NamedTuple):
    energy: float
    length: float
    charge: float = 0


NUMBER = Dimension(0, 0)
ENERGY = Dimension(1, 0)
LENGTH = Dimension(0, 1)
TIME = Dimension(-1, 0)
MASS = Dimension(-1, -2)
MOMENTUM = INVERSE_LENGTH = Dimension(0, -1)
WIDTH = Dimension(0, -2)
FORCE = Dimension(1, -1)
STIFFNESS = Dimension(1, -2)
DIPOLE = Dimension(0, 1, 1)
MASS_WEIGHTED_LENGTH = Dimension(-0.5, 0)

_JOULE = 1 / 4.3597447222060e-18
_METRE = 1 / 5.29177210544e-11
_SECOND = 1 / 2.4188843265864e-17
_ELECTRON_VOLT = 1 / 27.211386245981
_KILOGRAM = 1 / 9.1093837139e-31
_KELVIN = 1.380649e-23 * _JOULE
_HERTZ = 2 * math.pi / _SECOND
_DEBYE = 1e-21 / 299792458 / 1.602176634e-19 * _METRE
_AVOGADRO = 6.02214076e23
LIGHT = 137.035999177  # its speed
PHOTON = 2 * math.pi * LIGHT  # a photon's energy times its wavelength

# The spellings of a unit, its size in atomic units, and its dimension. A plural s may follow a long name.
_TABLE = (
    ("hartree Eh E_h Ha", 1.0, ENERGY),
    ("mEh mE_h mHa mH mhartree millihartree", 1e-3, ENERGY),
    ("μEh uEh μHa microhartree", 1e-6, ENERGY),
    ("Ry Ryd rydberg", 0.5, ENERGY),
    ("eV electronvolt", _ELECTRON_VOLT, ENERGY),
    ("meV millielectronvolt", 1e-3 * _ELECTRON_VOLT, ENERGY),
    ("J joule", _JOULE, ENERGY),
    ("aJ attojoule", 1e-18 * _JOULE, ENERGY),
    ("kJ kilojoule", 1e3 * _JOULE, ENERGY),
    ("cal calorie", 4.184 * _JOULE, ENERGY),
    ("kcal kilocalorie", 4184 * _JOULE, ENERGY),
    ("K kelvin", _KELVIN, ENERGY),
    ("mK millikelvin", 1e-3 * _KELVIN, ENERGY),
    ("THz terahertz", 2 * math.pi * 1e12 / _SECOND, ENERGY),
    ("GHz gigahertz", 1e9 * _HERTZ, ENERGY),
    ("MHz megahertz", 1e6 * _HERTZ, ENERGY),
    ("Hz hertz", _HERTZ, ENERGY),
    # Centimetres occur only in wavenumbers, which stand for the energy hcν̃.
    ("cm", 219474.63136314, TIME),
    ("wavenumber kayser invcm rcm", 1 / 219474.63136314, ENERGY),
    ("mol mole", _AVOGADRO, NUMBER),
    ("bohr a0 a_0", 1.0, LENGTH),
    ("angstrom ångström angström angstroem Å A ang", 1e-10 * _METRE, LENGTH),
    ("pm picometer picometre", 1e-12 * _METRE, LENGTH),
    ("nm nanometer nanometre", 1e-9 * _METRE, LENGTH),
    ("m meter metre", _METRE, LENGTH),
    ("as attosecond", 1e-18 * _SECOND, TIME),
    ("fs fsec femtosecond", 1e-15 * _SECOND, TIME),
    ("ps psec picosecond", 1e-12 * _SECOND, TIME),
    ("ns nanosecond", 1e-9 * _SECOND, TIME),
    ("s sec second", _SECOND, TIME),
    ("me m_e", 1.0, MASS),
    ("amu u Da dalton", 1 / 5.485799090441e-4, MASS),
    ("g gram", 1e-3 * _KILOGRAM, MASS),
    ("kg kilogram", _KILOGRAM, MASS),
    ("N newton", _JOULE / _METRE, FORCE),
    ("mdyn mdyne millidyne", 1e-8 * _JOULE / _METRE, FORCE),
    ("D debye", _DEBYE, DIPOLE),
    ("e", 1.0, Dimension(0, 0, 1)),
    ("hbar ħ rad radian", 1.0, NUMBER),
    ("deg degree", math.pi / 180, NUMBER),
)


class _Unit(NamedTuple):
    symbol: str
    size: float
    dimension: Dimension


_UNITS = {
    name.lower(): _Unit(names.split()[0], size, dimension)
    for names, size, dimension in _TABLE
    for name in names.split()
}
_SPELLINGS = [name for names, _, _ in _TABLE for name in names.split()]
# If case were ignored, these would be taken for units of the table.
_OTHER_UNITS = ("MeV", "Pm", "Nm", "Ns", "mHz", "MK", "k", "d", "E", "G")
_CURES = {
    "c": 'give a temperature in kelvin, as in "298.15 K"',
    "celsius": 'give a temperature in kelvin, as in "298.15 K"',
    "k": "kelvin is K, and a thousand is 1e3",
    "h": "write hartree, or hbar",
}
_COMMON = "the common ones are hartree, eV, cm^-1, kcal/mol, K, bohr, angstrom, fs and amu"
# Units of the laboratory, which for one molecule need a /mol or a tiny number.
_MOLAR = ("J", "kJ", "cal", "kcal", "g", "kg")
_MOST_FOR_A_MOLECULE = 1e12  # Atomic units. Without its /mol, 0.001 kJ is 2e17 and 1 g is 1e27.

_REWRITTEN: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"°\s*([KCF])\b", r"\1"),
    (r"°", "deg"),
    (r"\s+per\s+", "/"),
    (r"(?i)electron[ -]volt", "electronvolt"),
    (r"(?:sqrt|√)\s*\(?([^\W\d]+)\)?", r"\1^0.5"),
    (r"(?:\^|\*\*)?([({]?)([+-]?)1[/⁄]2([)}]?)", r"^\g<1>\g<2>0.5\g<3>"),
    # a/(b*c) is a/b/c.
    (
        r"/\s*\(([^()/]+)\)(?=\s*(?:/|$))",
        lambda found: "/" + re.sub(r"\s*(?<!\*)[*·\s](?!\*)\s*", "/", found[1].strip()),
    ),
)
_FACTOR = re.compile(r"\s*([*/·]?)\s*(a_?0|[^\W\d]+)(?:(?:\^|\*\*)?[({]?([+-]?[0-9]{1,2}(?:\.5)?)[)}]?)?")
_NAMES = {
    NUMBER: "a pure number",
    ENERGY: "an energy or a frequency",
    LENGTH: "a length",
    TIME: "a time",
    MASS: "a mass",
    MOMENTUM: "a momentum or 1/length",
    WIDTH: "1/length^2",
    DIPOLE: "a dipole moment",
}


@lru_cache(maxsize=256)
def factors(unit: str) -> tuple[tuple[str, float], ...]:
    """The standard symbols in `unit` and their powers; none for atomic units."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("⋅", "·").strip()
    if re.fullmatch(r"a\.?u\.?|atomic[ _]units?", text.lower()):
        return ()
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    powers: list[tuple[str, float]] = []
    at, divided = int(text.startswith("1/")), False
    while at < len(text) or not text:
        found = _FACTOR.match(text, at)
        if not found or text == "e":  # "1e" is a broken number, and no charge.
            raise ValueError(f"cannot read the unit {unit!r}; write it like eV/angstrom^2")
        sign, name, written = found.groups()
        symbol = _find(name).symbol
        if divided and sign != "/":
            raise ValueError(f"the unit {unit!r} is ambiguous; put a / before each divisor")
        divided = sign == "/"
        n = float(written or 1) * (-1 if divided else 1)
        if symbol == "cm" and n > 0:
            raise ValueError("cm is for wavenumbers, as in 1600 cm^-1; give lengths in angstrom, nm or bohr")
        if abs(n) > 12:
            raise ValueError(f"the power in the unit {unit!r} is beyond ±12")
        powers.append((symbol, n))
        at = found.end()
    return tuple(powers)


def _find(name: str) -> _Unit:
    key = name.lower()
    key = key.removesuffix("s") if len(key) > 4 and key not in _UNITS else key
    if key in _UNITS and name not in _OTHER_UNITS:
        return _UNITS[key]
    near = [] if name in _OTHER_UNITS else difflib.get_close_matches(key, _UNITS, 1, cutoff=0.7)
    spelled = [spelling for spelling in _SPELLINGS if spelling.lower() in near]
    cure = _CURES.get(key) or (f"did you mean {spelled[0]!r}?" if spelled else _COMMON)
    raise ValueError(f"unknown unit {name!r}; {cure}")


def measure(unit: str) -> tuple[float, Dimension]:
    """One `unit` in atomic units, and its dimension."""
    size, exponents = 1.0, [0.0, 0.0, 0.0]
    for symbol, n in factors(unit):
        known = _UNITS[symbol.lower()]
        size *= known.size**n
        exponents = [total + n * own for total, own in zip(exponents, known.dimension, strict=True)]
    return size, Dimension(*exponents)


def unit_size(unit: str, dimension: Dimension | None = None) -> float:
    """One `unit` in atomic units. Raises ValueError if it is unknown, or is not of `dimension`."""
    size, own = measure(unit)
    if dimension is None or own == dimension or not factors(unit):
        return size
    cure = ""
    if is_mass_weighted(unit, dimension):
        cure = "; a mass-weighted coordinate has the mass 1, so leave `masses` out"
    elif (dimension, own) == (ENERGY, LENGTH):
        cure = "; for a wavelength of λ nm, write the value of 1e7/λ with cm^-1"
    raise ValueError(f"expected {_name(dimension)}, but {unit!r} is {_name(own)}{cure}")


def is_mass_weighted(unit: str, dimension: Dimension) -> bool:
    """Whether `unit` is of `dimension` once each length in that is √mass · length, which is energy^−½."""
    holds_mass = any(_UNITS[symbol.lower()].dimension == MASS for symbol, _ in factors(unit))
    weighted = Dimension(dimension.energy - dimension.length / 2, 0, dimension.charge)
    return holds_mass and dimension.length != 0 and measure(unit)[1] == weighted


def quantity(number: float, unit: str, dimension: Dimension | None = None) -> float:
    """`number` times `unit` in atomic units. It refuses a /mol that is missing or has no place."""
    value, powers = number * unit_size(unit, dimension), dict(factors(unit))
    molar = [symbol for symbol in _MOLAR if powers.get(symbol, 0) > 0]
    if molar and "mol" not in powers and abs(value) > _MOST_FOR_A_MOLECULE:
        raise ValueError(
            f"{number:g} {unit} for one molecule is {value:.1e} atomic units; "
            f"write {molar[0]}/mol in place of {molar[0]}"
        )
    if powers.get("mol", 0) < 0 and not molar and abs(value) < 1 / _MOST_FOR_A_MOLECULE and value:
        raise ValueError(f"{unit!r} divides what is already for one molecule; leave out the /mol")
    return value


def _name(dimension: Dimension) -> str:
    powers = [name if n == 1 else f"{name}^{n:g}" for name, n in dimension._asdict().items() if n]
    return _NAMES.get(dimension, "*".join(powers))
