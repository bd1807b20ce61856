"""Units, against SciPy's physical constants."""

import math

import pytest
from scipy import constants

from hk_client import load_spec
from hk_client.model import units
from tests.client.spec.jobs import job, problem, refusal

HARTREE, BOHR, SECONDS = (constants.value(f"atomic unit of {x}") for x in ("energy", "length", "time"))
AMU = constants.atomic_mass / constants.m_e
WAVENUMBER = 100 * constants.h * constants.c / HARTREE


@pytest.mark.parametrize(
    ("spellings", "dimension", "size"),
    [
        (["cm^-1", "cm-1", "1/cm", "cm⁻¹", "cm**-1", "CM^(−1)"], units.ENERGY, WAVENUMBER),
        (["eV", "ev"], units.ENERGY, constants.e / HARTREE),
        (["kcal/mol", "kcal mol^-1"], units.ENERGY, 1e3 * constants.calorie / constants.N_A / HARTREE),
        (["THz"], units.ENERGY, constants.h * 1e12 / HARTREE),
        (["angstrom", "Å", "\u212b", "Angstroms"], units.LENGTH, 1e-10 / BOHR),
        (["a0", "bohr", "a.u."], units.LENGTH, 1),
        (["fs"], units.TIME, 1e-15 / SECONDS),
        (["amu", "Da", "u"], units.MASS, AMU),
        (["amu*angstrom/fs"], units.MOMENTUM, AMU * 1e5 * SECONDS / BOHR),
        (["mdyn/Å", "aJ/Å²"], units.STIFFNESS, 100 * BOHR**2 / HARTREE),
        (["deg", "°", "degrees"], units.NUMBER, math.pi / 180),
        (["K", "kelvin", "°K", "Kelvins"], units.ENERGY, constants.k / HARTREE),
        (["mEh", "millihartree"], units.ENERGY, 1e-3),
        (["Ry"], units.ENERGY, constants.value("Rydberg constant times hc in J") / HARTREE),
        (["wavenumbers"], units.ENERGY, WAVENUMBER),
        (["kJ/mole", "kilojoules per mole"], units.ENERGY, 1e3 / constants.N_A / HARTREE),
        (["kJ/(mol*nm^2)", "kJ/(mol nm**2)"], units.STIFFNESS, 1e21 / constants.N_A / HARTREE * BOHR**2),
        (["femtoseconds"], units.TIME, 1e-15 / SECONDS),
        (["g/mol"], units.MASS, 1e-3 / constants.N_A / constants.m_e),
        (["kg"], units.MASS, 1 / constants.m_e),
        (["debye", "D"], units.DIPOLE, 1e-21 / constants.c / constants.e / BOHR),
    ],
)
def test_sizes(spellings, dimension, size):
    assert [units.unit_size(x, dimension) for x in spellings] == pytest.approx(
        [size] * len(spellings), rel=1e-9
    )


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("1600 cm^-1", "expected a time, but 'cm^-1' is an energy"),
        ("1 fss", "did you mean 'fs'"),
        ("1 hbar/MeV", "unknown unit 'MeV'"),
        ("1 cm", "wavenumbers"),
        ("1 fs/eV*eV", "ambiguous"),
        ("0,5 fs", "comma"),
        ("1/2", "expected a number"),
    ],
)
def test_refusals(step, cause):
    path, message = refusal(job(time={"step": step, "end": 0}))
    assert path == "time.step"
    assert cause in message


def test_units_need_epsilon_one_and_results_name_theirs():
    assert refusal(job(epsilon=0.1, masses=[1, "1 amu"]))[0] == "masses[1]"
    observables = ["norm", "q1^2", "p1", "q1*p2", "energy", "q1 + q2"]
    found = [o.unit for o in problem(observables=observables).observables]
    assert found == ["", "bohr^2", "hbar/bohr", "hbar", "hartree", "a.u."]
    assert {o.unit for o in problem(epsilon=0.1, observables=observables).observables} == {""}


def test_a_force_constant_has_the_dimension_of_its_term():
    term = {"coefficient": "1 eV/angstrom^2", "coordinates": [1, 1, 2]}
    path, message = refusal(job(potential={"kind": "polynomial", "terms": [term]}))
    assert path == "potential.terms[0].coefficient"
    assert "energy*length^-3" in message


@pytest.mark.parametrize("unit", ["amu^0.5*angstrom", "amu^(1/2) Å", "sqrt(amu)*Å", "√amu·Å", "Å amu^1/2"])
def test_mass_weighted_coordinates_need_unit_masses(unit):
    state = {"q": [f"1 {unit}", 0]}
    assert problem(initial_state=state).state.q[0, 0] == pytest.approx(math.sqrt(AMU) * 1e-10 / BOHR)
    assert "leave `masses` out" in refusal(job(initial_state=state, masses="1 amu"))[1]


@pytest.mark.parametrize(
    ("value", "cure"),
    [
        ("106 kcal", "kcal/mol"),
        ("0.01 kJ", "kJ/mol"),
        ("4e5 J", "J/mol"),
        ("300 kcal/angstrom^2", "kcal/mol"),
        ("12 g", "g/mol"),
        ("4 eV/mol", "leave out the /mol"),
        ("25 °C", "kelvin"),
    ],
)
def test_a_quantity_that_no_molecule_has_is_refused_with_its_cure(value, cure):
    assert cure in refusal(job(potential={"formula": "c*q1^2", "parameters": {"c": value}}))[1]


@pytest.mark.parametrize("value", ["1.5 e-3", "1.5 D-3", "2 e3 eV"])
def test_an_exponent_after_a_space_is_no_unit(value):
    _, message = refusal(job(potential={"formula": "c*q1^2", "parameters": {"c": value}}))
    assert "space before its exponent" in message


def test_joules_for_one_molecule_keep_their_meaning():
    assert units.quantity(7e-19, "J") == pytest.approx(7e-19 / HARTREE)


@pytest.mark.parametrize(("written", "count"), [("1M", 10**6), ("64k", 64000), ("1.1 M", 1100000)])
def test_counts_with_a_multiple(written, count):
    assert load_spec(job(sampling={"samples": written})).sampling.samples == count
