"""Vibronic bands and rates against closed forms and sums over states."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation
from scipy.special import iv

import hk_client
from hk_client.cli import hk
from hk_client.molecules import Molecule, MoleculeError, QuarticField, normal_modes, vibronic
from tests.client.molecules import outputs
from tests.client.molecules.outputs import POSITIONS, WAVENUMBER, molecule, poisson

PER_SECOND, LIGHT, KELVIN = 4.134137e16, 137.036, 0.6950348  # the last in cm⁻¹
ONE_MODE = {"initial_frequencies": [500], "displacement": [1.4], "coordinates": "dimensionless"}
HUANG_RHYS = 1.4**2 / 2
EXCITED = POSITIONS * 1.03 + np.array([[0, 0, 0.05], [0, 0, 0], [0.04, 0, 0], [0, 0, 0]])
SLOPES = np.random.default_rng(0).normal(0, 0.1, (12, 3))


def run(*states, **options):
    return hk_client.run(vibronic(*states, **options).spec, workers=1)


def weights_at(spectrum, energies):
    peaks = [min(spectrum.peaks, key=lambda peak: abs(peak.energy - energy)) for energy in energies]
    for peak, energy in zip(peaks, energies, strict=True):
        assert (
            abs(peak.energy - energy)
            <= 0.2 * spectrum.fwhm / 100 + 2 * peak.energy_error
            < spectrum.fwhm / 20
        )
    return np.array([peak.weight for peak in peaks])


@pytest.mark.parametrize(("emission", "sign", "power"), [(False, 1, 1), (True, -1, 3)])
def test_a_progression_lies_at_the_photon_energies_with_its_factor(emission, sign, power):
    result = run(ONE_MODE, origin="10000 cm^-1", emission=emission)
    energies, factors = 10000 + sign * 500 * np.arange(5), poisson(HUANG_RHYS, 5)
    band, shape, by_length = result.spectrum(), result.spectrum(line_shape=True), result.spectrum(unit="nm")
    assert weights_at(band, energies) == pytest.approx(factors, abs=1e-4)
    assert weights_at(by_length, 1e7 / energies) == pytest.approx(factors, abs=1e-4)
    # Photons for each nm gain two more powers of ω. A cross-section does not.
    for found, places, n in [
        (band, energies, power),
        (shape, energies, 0),
        (by_length, 1e7 / energies, power + 2 * emission),
    ]:
        heights = np.interp(places, found.energy, found.intensity) / (factors * energies.astype(float) ** n)
        assert heights / heights[0] == pytest.approx(1, abs=3e-3)
        assert np.trapezoid(found.intensity, found.energy) == pytest.approx(1, abs=1e-4)
        assert not found.warnings


def test_a_displaced_oscillator_has_hot_bands_with_bessel_weights():
    n, quanta = 1 / math.expm1(500 / (600 * KELVIN)), np.arange(-3, 5)
    expected = iv(quanta, 2 * HUANG_RHYS * math.sqrt(n * (n + 1))) * (1 + 1 / n) ** (quanta / 2)
    band = run(ONE_MODE, origin="20000 cm^-1", temperature="600 K").spectrum()
    found = weights_at(band, 20000 + 500 * quanta)
    assert found == pytest.approx(expected * math.exp(-HUANG_RHYS * (2 * n + 1)), abs=1e-4)


@pytest.mark.parametrize("kelvin", [0, 900])
def test_a_herzberg_teller_band_obeys_the_sum_rule(kelvin):
    """Its area is ⟨|μ|²⟩ in the initial state, whatever the final one."""
    dipole = np.array([0.02, 0, -0.01])
    initial = molecule(energy=0, transition_dipole=dipole, transition_dipole_derivatives=SLOPES)
    result = run(
        initial, molecule(EXCITED, 0.8, energy=0.15), herzberg_teller=True, temperature=kelvin, fwhm=300
    )
    frequencies, moves = outputs.plain_modes()
    masses = moves**2 @ np.repeat(outputs.MASSES * outputs.DALTON, 3)
    heat = 1 / np.tanh(frequencies / (2 * KELVIN * kelvin)) if kelvin else 1
    expected = dipole @ dipole + ((moves @ SLOPES) ** 2).sum(axis=1) @ (
        heat / (2 * masses * frequencies * WAVENUMBER)
    )
    assert result.spectrum().provenance["strength"] == pytest.approx(expected, rel=1e-6)


def test_a_forbidden_band_starts_one_quantum_above_its_origin():
    model = ONE_MODE | {"displacement": [0], "dipole": [0, 0, 0], "dipole_derivatives": [[0, 0.3, 0]]}
    band = run(model, origin="20000 cm^-1", herzberg_teller=True).spectrum()
    assert [(round(peak.energy), round(peak.weight, 3)) for peak in band.peaks] == [(20500, 1)]
    assert band.provenance["strength"] == pytest.approx(0.3**2 / 2)


def turned(state, turn):
    every = np.kron(np.eye(4), turn)
    return replace(
        state,
        positions=state.positions @ turn.T + 3.0,
        hessian=every @ state.hessian @ every.T,
        coupling=every @ state.coupling,
        transition_dipole=turn @ state.transition_dipole,
        transition_dipole_derivatives=every @ state.transition_dipole_derivatives @ turn.T,
    )


def test_the_band_does_not_depend_on_how_a_file_is_oriented():
    final = molecule(
        EXCITED,
        0.8,
        energy=0,
        coupling=SLOPES[:, 0],
        transition_dipole=[0.1, 0, 0],
        transition_dipole_derivatives=SLOPES,
    )
    options = {"herzberg_teller": True, "rates": True, "fwhm": 1000}
    one = run(molecule(energy=0.05), final, **options)
    other = run(
        molecule(energy=0.05), turned(final, Rotation.from_rotvec([1, 2, -0.5]).as_matrix()), **options
    )
    assert len(one.names) == 5
    for name in one:
        assert other[name].value == pytest.approx(one[name].value, abs=1e-9 * abs(one[name].value[0]))


def test_the_four_models_agree_for_a_surface_that_is_only_shifted():
    initial = molecule(energy=0)
    shift = normal_modes(initial).displacements @ np.array([20, 0, -10, 5, 0, 8.0])
    at_minimum = replace(initial, positions=POSITIONS + shift.reshape(4, 3), energy=0.1)
    vertical = replace(
        initial, gradient=-initial.hessian @ shift, energy=0.1 + shift @ initial.hessian @ shift / 2
    )
    factors = normal_modes(initial).omega * np.array([20, 0, -10, 5, 0, 8.0]) ** 2 / 2
    for model, final, tolerance in [
        ("vertical_gradient", replace(vertical, hessian=None), 1e-4),
        ("vertical_hessian", vertical, 1e-4),
        ("adiabatic_shift", replace(at_minimum, hessian=None), 1e-4),
        ("adiabatic_hessian", at_minimum, 0.02),  # Rotations at the new geometry differ a little.
    ]:
        first = run(initial, final, model=model).spectrum().peaks[0]
        assert first.energy == pytest.approx(0.1 / WAVENUMBER, abs=1000 * tolerance), model
        assert first.weight == pytest.approx(math.exp(-factors.sum()), abs=tolerance), model


ROTATED = {
    "initial_frequencies": [900, 1400],
    "final_frequencies": [1000, 1550],
    "duschinsky": Rotation.from_rotvec([0, 0, 0.35]).as_matrix()[:2, :2],
    "displacement": [1.1, -0.9],
    "coordinates": "dimensionless",
    "dipole": [0, 0, 0.8],
    "coupling": [0.02, -0.03],
}


def sum_over_states(origin, kelvin, fwhm):
    """ROTATED's radiative rate and that of internal conversion, in the final state's own 24 × 24 levels."""
    before, after = (WAVENUMBER * np.array(ROTATED[f"{state}_frequencies"]) for state in ("initial", "final"))
    a, one = np.diag(np.sqrt(np.arange(1, 24)), 1), np.eye(24)
    lowering = np.array([np.kron(a, one), np.kron(one, a)])
    q = (lowering + lowering.mT) / np.sqrt(2 * after)[:, None, None]
    slope = (lowering - lowering.mT) * np.sqrt(after / 2)[:, None, None]  # ∂/∂q
    # The initial state's lowering operators, (√ω Q + ∂/∂Q/√ω)/√2.
    x, d = (np.tensordot(ROTATED["duschinsky"], z, 1) for z in (q, slope))
    x = x * np.sqrt(before)[:, None, None] + np.multiply.outer(ROTATED["displacement"], np.eye(576))
    d = d / np.sqrt(before)[:, None, None]
    levels, states = eigh(np.tensordot(before, (x + d).mT @ (x + d) / 2, 1), subset_by_index=[0, 39])
    shares = np.exp(-levels / (kelvin * KELVIN * WAVENUMBER))
    shares /= shares.sum()
    photons = (
        origin * WAVENUMBER
        + levels
        - np.add.outer(after[0] * np.arange(24), after[1] * np.arange(24)).reshape(-1, 1)
    )
    sigma = fwhm * WAVENUMBER / math.sqrt(8 * math.log(2))
    line = np.exp(-((photons / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))
    radiative = 4 / 3 * 0.8**2 * (states**2 * (np.maximum(photons, 0) / LIGHT) ** 3).sum(axis=0) @ shares
    converted = (
        2
        * math.pi
        * ((np.tensordot(before * ROTATED["coupling"], d, 1) @ states) ** 2 * line).sum(axis=0)
        @ shares
    )
    return radiative * PER_SECOND, converted * PER_SECOND


def test_rates_match_a_sum_over_states():
    band = run(ROTATED, origin="12000 cm^-1", rates=True, temperature=400, fwhm=600).spectrum()
    radiative, converted = sum_over_states(12000, 400, 600)
    assert abs(band.rates["radiative"].value - radiative) < band.rates["radiative"].error < 1e-3 * radiative
    assert band.rates["internal_conversion"].value == pytest.approx(converted, rel=1e-4)
    assert band.rates["internal_conversion"].error < 1e-6 * converted
    assert not band.warnings
    assert "Rate of internal conversion" in band.table()


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"origin": "25000 cm^-1", "window": "lorentzian", "fwhm": 2000}, "far wing of the window"),
        ({"origin": "60000 cm^-1"}, "rests on noise"),
        ({"origin": "3100 cm^-1", "fwhm": 150}, "in resonance"),
    ],
)
def test_a_rate_that_is_not_the_molecule_s_says_so(options, warning):
    band = run(ROTATED, rates=True, **{"fwhm": 600} | options).spectrum()
    assert warning in band.rates["internal_conversion"].warnings[0]
    assert not band.rates["radiative"].warnings


@pytest.mark.parametrize("surface", ["morse", "force_field"])
def test_an_anharmonic_mode_has_the_levels_of_a_morse_oscillator(surface):
    """The field is the Morse oscillator's Taylor series, in dimensionless coordinates."""
    depth, a = 1000**2 / (4 * 4), math.sqrt(2 * 4 / 1000)
    field = {
        "kind": "force_field",
        "frequencies": [1000],
        "unit": "cm^-1",
        "coordinates": "dimensionless",
        "constants": "derivatives",
        "first_index": 1,
        "terms": [[1] * n + [depth * (2**n - 2) * (-a) ** n] for n in range(3, 7)],
    }
    option = {"morse": {1: 4}} if surface == "morse" else {"force_field": field}
    band = vibronic(ONE_MODE | {"initial_frequencies": [1000]}, origin="20000 cm^-1", fwhm=200, **option)
    assert band.spec.method == "herman_kluk"
    n = np.arange(3)
    found = hk_client.run(band.job | {"method": "exact"}, workers=1).spectrum()
    assert not found.warnings
    weights_at(found, 20000 + 1000 * n - 4 * (n + 0.5) ** 2)


def test_the_soft_side_of_a_morse_mode_is_that_of_longer_bonds():
    def diatomic(length):
        bond = np.array([0, 0, 1, 0, 0, -1.0])
        return Molecule.from_arrays("CO", [[0, 0, 0], [0, 0, length]], np.outer(bond, bond))

    for sign in (1, -1):
        job = vibronic(diatomic(2.1 * sign), diatomic(2.3 * sign), morse={1: 15}).job
        # The molecule starts with the shorter bond, so on the steep wall.
        assert job["potential"]["parameters"]["a1"] * job["initial_state"]["q"][0] < 0


def reordered(order):
    return Molecule.from_arrays(
        np.array(outputs.ATOMS)[order], POSITIONS[order], outputs.springs(POSITIONS[order])
    )


@pytest.mark.parametrize(
    ("final", "options", "message"),
    [
        (Molecule.from_arrays("NHHH", POSITIONS), {}, "holds FH2N, and the molecule H3N"),
        (reordered([3, 1, 2, 0]), {}, "different order: atom 1 is N in one and F"),
        (reordered([0, 2, 1, 3]), {}, "different order: as numbered, one is the mirror image"),
        (replace(molecule(), hessian=None), {}, "holds no Hessian"),
        (molecule(stiffness=-1), {}, "imaginary frequencies"),
        (molecule(EXCITED), {"model": "vertical_gradient"}, "at the initial geometry"),
        (molecule(energy=-0.1), {}, "ask for emission"),
        (molecule(energy=0.1), {"emission": True}, "give the excited state first"),
        (molecule(), {"herzberg_teller": True}, "needs the transition dipole's derivatives"),
        (molecule(), {"origin": "3.1"}, "give its unit"),
        (molecule(), {"morse": {7: 5}}, "no mode 7"),
    ],
)
def test_refusals_name_the_cause(final, options, message):
    with pytest.raises(MoleculeError, match=message):
        vibronic(molecule(energy=0), final, **options)


def test_the_command_writes_a_job_whose_band_repeats_the_model_s_doubts(tmp_path):
    bent = POSITIONS + np.array([[0, 0, 0.9], [0.3, 0.5, 0], [0, 0, -0.4], [0, 0, 0]])
    files = [tmp_path / name for name in ("s0.fchk", "s1.fchk", "dipole.txt", "job.json")]
    files[0].write_text(outputs.fchk(), encoding="utf-8")
    files[1].write_text(outputs.fchk(molecule(bent, energy=-154.8)), encoding="utf-8")
    np.savetxt(files[2], np.vstack([[0.1, 0, 0], SLOPES]), header="atomic units")
    options = [
        "--dipole",
        files[2],
        "--herzberg-teller",
        "--fwhm",
        "1000",
        "--temperature",
        "300 K",
        "-o",
        files[3],
    ]
    answer = CliRunner().invoke(hk, ["vibronic", *map(str, [*files[:2], *options])])
    assert "far from orthogonal" in answer.stderr
    job = json.loads(files[3].read_text())
    assert job["method"] == "thawed"
    band = json.loads(CliRunner().invoke(hk, ["spectrum", str(files[3]), "--json"]).stdout)
    assert any("far from orthogonal" in text for text in band["warnings"])
    assert band == json.loads(
        json.dumps(hk_client.Result.load(tmp_path / "job.result.json").spectrum().to_dict())
    )


def test_a_band_that_is_wider_than_its_outputs_can_tell_apart_says_so():
    job = vibronic(ONE_MODE, origin="2 eV").job
    job["time"]["output_every"] *= 20
    assert any("Aliasing" in warning for warning in hk_client.run(job, workers=1).spectrum().warnings)


def test_the_radiative_rate_does_not_depend_on_the_lines_width_or_shape():
    photons = (10000 - 500 * np.arange(20)) * WAVENUMBER
    expected = 4 / 3 * poisson(HUANG_RHYS, 20) @ (photons / LIGHT) ** 3 * PER_SECOND
    for options in ({"fwhm": 1500}, {"fwhm": 300, "window": "lorentzian"}):
        band = run(ONE_MODE, origin="10000 cm^-1", emission=True, dipole="1 au", **options).spectrum()
        assert abs(band.rates["radiative"].value - expected) < band.rates["radiative"].error


@pytest.mark.parametrize("written", ["1400", "1.4D+03", "1_400"])
def test_a_plain_frequency_is_in_wavenumbers_in_any_spelling(written):
    band = vibronic(ONE_MODE | {"initial_frequencies": [written]})
    assert band.transition.initial_omega == pytest.approx([1400 * WAVENUMBER])


def test_an_option_that_would_have_no_effect_is_refused():
    with pytest.raises(MoleculeError, match="leave the option model out"):
        vibronic(ONE_MODE, model="adiabatic_shift")
    with pytest.raises(MoleculeError, match="leave the option force_field out"):
        vibronic(molecule(), QuarticField(normal_modes(molecule()), {}, None), force_field="other.json")
