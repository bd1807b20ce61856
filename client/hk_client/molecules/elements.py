"""Symbols and isotopic masses of the elements, in daltons, from NIST's table of atomic weights."""

from __future__ import annotations

import re

from hk_client.errors import MoleculeError

# The most abundant isotope of each element, or a long-lived one.
_COMMONEST = """
H=1.007825 He=4.0026033 Li=7.0160034 Be=9.0121831 B=11.0093054 C=12 N=14.003074 O=15.9949146 F=18.9984032
Ne=19.9924402 Na=22.9897693 Mg=23.9850417 Al=26.9815385 Si=27.9769265 P=30.973762 S=31.9720712
Cl=34.9688527 Ar=39.9623831 K=38.9637065 Ca=39.9625909 Sc=44.9559083 Ti=47.947942 V=50.943957
Cr=51.9405062 Mn=54.9380439 Fe=55.9349363 Co=58.9331943 Ni=57.9353424 Cu=62.9295977 Zn=63.929142
Ga=68.9255735 Ge=73.9211778 As=74.9215946 Se=79.9165218 Br=78.9183376 Kr=83.9114977 Rb=84.9117897
Sr=87.9056125 Y=88.9058403 Zr=89.9046977 Nb=92.906373 Mo=97.9054048 Tc=96.9063667 Ru=101.9043441
Rh=102.905498 Pd=105.9034804 Ag=106.9050916 Cd=113.9033651 In=114.9038788 Sn=119.9022016 Sb=120.903812
Te=129.9062227 I=126.9044719 Xe=131.9041551 Cs=132.905452 Ba=137.905247 La=138.9063563 Ce=139.9054431
Pr=140.9076576 Nd=141.907729 Pm=144.9127559 Sm=151.9197397 Eu=152.921238 Gd=157.9241123 Tb=158.9253547
Dy=163.9291819 Ho=164.9303288 Er=165.9302995 Tm=168.9342179 Yb=173.9388664 Lu=174.9407752 Hf=179.946557
Ta=180.9479958 W=183.9509309 Re=186.9557501 Os=191.961477 Ir=192.9629216 Pt=194.9647917 Au=196.9665688
Hg=201.9706434 Tl=204.9744278 Pb=207.9766525 Bi=208.9803991 Po=208.9824308 At=209.9871479 Rn=222.0175782
Fr=223.019736 Ra=226.0254103 Ac=227.0277523 Th=232.0380558 Pa=231.0358842 U=238.0507884 Np=237.0481736
Pu=244.0642053 Am=243.0613813 Cm=247.0703541 Bk=247.0703073 Cf=251.0795886 Es=252.08298 Fm=257.0951061
Md=258.0984315 No=259.10103 Lr=262.10961
"""
_RARER = """
2H=2.0141018 3H=3.0160493 3He=3.0160293 6Li=6.0151229 10B=10.012937 13C=13.0033548 14C=14.003242
15N=15.0001089 17O=16.9991318 18O=17.9991596 25Mg=24.985837 26Mg=25.982593 29Si=28.9764947 30Si=29.9737701
33S=32.9714589 34S=33.967867 37Cl=36.9659026 65Cu=64.9277897 81Br=80.9162897
"""


def _table(text: str) -> dict[str, float]:
    return {name: float(mass) for name, mass in (entry.split("=") for entry in text.split())}


MASSES = _table(_COMMONEST)
SYMBOLS = tuple(MASSES)
_ISOTOPES = {f"{round(mass)}{symbol}": mass for symbol, mass in MASSES.items()} | _table(_RARER)
_HYDROGENS = {"D": "2H", "T": "3H"}


def symbol_of(atom: str | int) -> str:
    """The element of an atomic number, or of a label such as "CL", "C12" or "D"."""
    label = str(atom).strip()
    if label.isdecimal() and 1 <= int(label) <= len(SYMBOLS):
        return SYMBOLS[int(label) - 1]
    name = re.split("[^A-Za-z]", label)[0].capitalize()
    if name in _HYDROGENS:
        return "H"
    if name not in MASSES:
        raise MoleculeError(f"{label[:20]!r} is no element; dummy and ghost atoms must be left out")
    return name


def default_mass(atom: str | int) -> float:
    """Of the commonest isotope, unless the label is D or T."""
    name = re.split("[^A-Za-z]", str(atom).strip())[0].capitalize()
    return _ISOTOPES[_HYDROGENS[name]] if name in _HYDROGENS else MASSES[symbol_of(atom)]


def isotope_mass(symbol: str, isotope: str | float) -> float:
    """The mass that `isotope` names for an atom of the element `symbol`: "D", "13C", "C-13" or a mass."""
    try:
        return float(isotope)
    except ValueError:
        written = str(isotope).strip()
    name = _HYDROGENS.get(written.upper(), written)
    element = re.sub("[^A-Za-z]", "", name).capitalize()
    name = re.sub("[^0-9]", "", name) + element
    if name not in _ISOTOPES:
        raise MoleculeError(
            f"unknown isotope {written[:20]!r}; write it like D or 13C, or give its mass in amu"
        )
    if element != symbol:
        raise MoleculeError(f"{written} is no isotope of {symbol}; atoms are counted from 1")
    return _ISOTOPES[name]
