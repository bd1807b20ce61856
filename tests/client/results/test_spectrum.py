"""The transform, on autocorrelations that are known in closed form."""

import json
import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from hk_client.result import Result, ResultError
from tests.client.results.documents import complex_curve, curve, document, every_shape

HARTREE_IN_WAVENUMBERS, HARTREE_IN_EV = 219474.6314, 27.21138625
POISSON = [math.exp(-2) * 2**n / math.factorial(n) for n in range(30)]


def oscillator(*, step=0.1, end=80.0, times=None, epsilon=1.0, floor=0.0, noise=0.0, stderr=0.0, **changes):
    """A coherent state with two quanta on average: C(t) = exp(−i(floor/ε + 1/2)t + 2(exp(−it) − 1))."""
    times = step * np.arange(round(end / step) + 1) if times is None else times
    signal = np.exp(-1j * (floor / epsilon + 0.5) * times + 2 * (np.exp(-1j * times) - 1))
    spec = {
        "epsilon": epsilon,
        "potential": {"kind": "quadratic", "hessian": 1.0, "offset": floor},
        "initial_state": {"q": [2 * math.sqrt(epsilon)]},
        "observables": ["autocorrelation"],
        "time": {"step": step, "end": end},
    }
    observables = {"autocorrelation": complex_curve(signal + noise, stderr)}
    unit = "hbar/hartree" if epsilon == 1 else ""
    return Result(document(observables, times, **({"spec": spec, "time_unit": unit} | changes)))


def energies(spectrum):
    return np.array([peak.energy for peak in spectrum.peaks])


@pytest.mark.parametrize(
    ("window", "lines", "tolerance"),
    [("gaussian", 9, 1e-4), ("hann", 9, 1e-3), ("lorentzian", 7, 5e-3), ("none", 6, 1e-2)],
)
def test_every_window_finds_the_progression_and_no_side_lobe(window, lines, tolerance):
    spectrum = oscillator().spectrum(window=window)
    assert len(spectrum.peaks) >= lines
    np.testing.assert_allclose(energies(spectrum), 0.5 + np.arange(len(spectrum.peaks)), atol=10 * tolerance)
    weights = [peak.weight for peak in spectrum.peaks]
    np.testing.assert_allclose(weights, POISSON[: len(weights)], atol=tolerance)
    assert spectrum.intensity.sum() * np.diff(spectrum.energy)[0] == pytest.approx(1)
    assert not spectrum.warnings


@pytest.mark.parametrize("window", ["gaussian", "lorentzian", "hann", "none"])
def test_the_stated_width_is_the_measured_one(window):
    spectrum = oscillator(end=800.0).spectrum(window=window, energies=(1, 2))
    edges = np.interp(1.5 + spectrum.fwhm * np.array([-0.5, 0.5]), spectrum.energy, spectrum.intensity)
    assert edges / spectrum.intensity.max() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("window", "shape"),
    [
        ("gaussian", lambda x: np.exp(-4 * math.log(2) * x**2) * math.sqrt(4 * math.log(2) / math.pi)),
        ("lorentzian", lambda x: 2 / math.pi / (1 + 4 * x**2)),
    ],
)
def test_broadening_gives_the_textbook_line_shape(window, shape):
    spectrum = oscillator(step=0.02).spectrum(window=window, fwhm=0.4, energies=(-2, 12))
    expected = sum(w * shape((spectrum.energy - n - 0.5) / 0.4) / 0.4 for n, w in enumerate(POISSON))
    np.testing.assert_allclose(spectrum.intensity, expected, atol=1e-5)


def test_units_and_offset():
    result = oscillator()
    in_ev = result.spectrum(unit="eV", offset="-0.3D+01", fwhm="40000 cm^-1")
    assert in_ev.peaks[1].energy == pytest.approx(1.5 * HARTREE_IN_EV - 3, abs=1e-3)
    assert in_ev.fwhm == pytest.approx(40000 / HARTREE_IN_WAVENUMBERS * HARTREE_IN_EV)
    assert in_ev.intensity.sum() * np.diff(in_ev.energy)[0] == pytest.approx(1)
    cut = result.spectrum(unit="cm^-1", offset="-0.5 hartree", energies=("−1e5", "1.5 hartree"))
    np.testing.assert_allclose(energies(cut), [0, HARTREE_IN_WAVENUMBERS], atol=5)
    assert result.spectrum(until="1 fs").provenance["until"] == pytest.approx(41.3)


def test_energies_scale_with_epsilon():
    spectrum = oscillator(epsilon=0.01).spectrum(fwhm=0.002)
    np.testing.assert_allclose(energies(spectrum)[:5], 0.01 * (0.5 + np.arange(5)), atol=1e-6)
    assert spectrum.intensity.max() == pytest.approx(POISSON[1] * 0.9394 / 0.002, rel=1e-3)
    assert spectrum.unit == ""
    with pytest.raises(ResultError, match="unit: units need epsilon = 1"):
        oscillator(epsilon=0.01).spectrum(unit="eV")


@pytest.mark.parametrize("floor", [1000.0, -77.7])
def test_lines_far_beyond_the_nyquist_energy_are_placed_right(floor):
    spectrum = oscillator(step=0.25, floor=floor).spectrum()
    np.testing.assert_allclose(energies(spectrum)[:6], floor + 0.5 + np.arange(6), atol=1e-4)
    assert not spectrum.warnings


def test_folded_lines_are_reported():
    assert "Aliasing" in oscillator(step=1.2).spectrum().warnings[0]
    assert "Aliasing" in oscillator(step=0.25).spectrum(energies=(25, 35)).warnings[0]
    with pytest.raises(ResultError, match="output_every"):
        oscillator(step=1.2).spectrum(energies=(0, 10))


def test_the_peaks_that_may_be_folded_are_named():
    spectrum = oscillator(step=1.2).spectrum(unit="eV", offset=1)
    named = [float(x) for x in re.findall(r"([\d.]+) eV", spectrum.warnings[1])]
    levels = (energies(spectrum) - 1) / HARTREE_IN_EV
    false = energies(spectrum)[abs(levels % 1 - 0.5) > 0.1]
    assert len(false) == 4
    assert named[:4] == pytest.approx(false, rel=1e-4)
    assert len(named) < len(levels) - 3
    assert "Any of these peaks" in oscillator(step=0.25).spectrum(energies=(25, 35)).warnings[1]


def test_a_plugin_needs_a_range_or_the_energy():
    data = oscillator(step=0.25, floor=1000.0).to_dict()
    data["spec"]["potential"] = {"kind": "plugin", "name": "mine"}
    with pytest.raises(ResultError, match="energies: give a range"):
        Result(data).spectrum()
    data["observables"]["energy"] = curve(np.full(len(data["times"]), 1002.5))
    spectrum = Result(data).spectrum()
    assert spectrum.peaks[0].energy == pytest.approx(1000.5)
    assert "not checked" in spectrum.warnings[0]


def test_a_short_last_interval_is_left_out():
    uneven = oscillator(times=np.r_[0.3 * np.arange(201), 60.1]).spectrum(window="none")
    even = oscillator(step=0.3, end=60.0).spectrum(window="none")
    np.testing.assert_allclose(uneven.intensity, even.intensity, atol=1e-12)


def test_untrusted_times_are_used_only_on_request():
    result = oscillator(noise=np.r_[np.zeros(601), np.full(200, 50.0)], trusted_until=60.0)
    np.testing.assert_allclose(result.spectrum().intensity, oscillator(end=60.0).spectrum().intensity)
    assert "Only the trusted times" in result.spectrum().warnings[0]
    assert "not trusted" in result.spectrum(until=80).warnings[0]
    with pytest.raises(ResultError, match="no time of this result is trusted"):
        oscillator(trusted_until=None).spectrum()


def test_too_narrow_a_line_is_reported():
    assert "too short" in oscillator().spectrum(fwhm=0.02).warnings[0]


def test_the_band_holds_for_fully_correlated_errors():
    """All the noise is at one energy. A band for independent errors would be far too small."""
    noise = 0.01 * np.exp(1.5j * 0.1 * np.arange(801))
    noisy = oscillator(noise=noise, stderr=0.01).spectrum()
    shift = abs(noisy.intensity - oscillator().spectrum().intensity)
    assert 0.99 < (shift / noisy.error).max() <= 1 + 1e-9
    assert energies(noisy).round(1).tolist() == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]


def test_a_time_averaged_spectrum_gives_its_lines_without_side_lobes():
    grid, lines = np.linspace(0, 4, 2001), {1.0: 0.7, 2.2: 0.28, 3.4: 0.02}
    value = sum(w * 200 / (2 * np.pi) * np.sinc((grid - e) * 100 / np.pi) ** 2 for e, w in lines.items())
    entry = curve(value, 1e-3) | {"dims": ["energy"], "axes": {"energy": grid.tolist()}}
    result = Result(document({"levels": entry}, [0, 200]))
    found = {round(peak.energy, 2): round(peak.weight, 2) for peak in result.spectrum().peaks}
    assert found == lines
    with pytest.raises(ResultError, match="do not apply"):
        result.spectrum(fwhm=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "box"}, "window: 'box' is not one of gaussian"),
        ({"window": "hann", "fwhm": 1}, "fwhm: the length of the run"),
        ({"fwhm": 0}, "fwhm: must be positive"),
        ({"fwhm": 1e6}, "fwhm: lines this wide"),
        ({"fwhm": "1,5"}, "fwhm: .*comma"),
        ({"unit": "fs"}, "unit: expected an energy"),
        ({"unit": "nm"}, "unit: expected an energy"),
        ({"offset": float("nan")}, "offset: expected a finite number"),
        ({"energies": (2, 1)}, "energies: give the lowest first"),
        ({"until": 0.1}, "4 or more output times"),
        ({"observable": "q1"}, "choose from autocorrelation"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ResultError, match=message):
        oscillator().spectrum(**options)


def test_a_result_without_a_spectrum_says_what_to_add():
    with pytest.raises(ResultError, match="needs the observable autocorrelation"):
        Result(document({"q1": every_shape()["observables"]["q1"]})).spectrum()


def test_a_saved_spectrum_has_its_numbers_and_provenance(tmp_path):
    spectrum = oscillator(stderr=0.01).spectrum(unit="eV")
    spectrum.save(tmp_path / "s.csv")
    spectrum.save(tmp_path / "s.json")
    columns = np.loadtxt(tmp_path / "s.csv", delimiter=",", skiprows=1).T
    np.testing.assert_array_equal(columns, [spectrum.energy, spectrum.intensity, spectrum.error])
    saved = json.loads((tmp_path / "s.json").read_text())
    assert (saved["provenance"]["job"], saved["provenance"]["window"]) == ("abc", "gaussian")
    assert saved["peaks"][0]["energy"] == spectrum.peaks[0].energy


def two_lines(gap, weight):
    times = 0.1 * np.arange(801)
    signal = np.exp(-2j * times) * (1 - weight + weight * np.exp(-1j * gap * times))
    data = oscillator().to_dict()
    data["observables"]["autocorrelation"] = complex_curve(signal, 0.0)
    return Result(data)


@pytest.mark.parametrize("window", ["gaussian", "lorentzian", "hann", "none"])
def test_a_peaks_error_holds_the_pull_of_its_neighbour(window):
    peaks = two_lines(0.33, 0.3).spectrum(window=window).peaks
    for peak, level, weight in zip(peaks, [2, 2.33], [0.7, 0.3], strict=True):
        assert abs(peak.energy - level) < 2 * peak.energy_error < 0.05
        assert abs(peak.weight - weight) < 2 * peak.weight_error < 0.2


def test_a_peak_of_two_merged_lines_has_their_spread_as_its_error():
    (peak,) = two_lines(0.05, 0.5).spectrum().peaks
    assert peak.energy_error == pytest.approx(0.025, rel=0.2)


def test_the_table_and_the_plot_use_the_jobs_unit_and_the_numbers_stay_atomic():
    result = Result(oscillator().to_dict() | {"time_unit": "hbar/hartree", "display_units": {"energy": "eV"}})
    own, asked = result.spectrum(), result.spectrum(unit="eV")
    assert own.unit == "hartree"
    assert asked.peaks[0].energy == pytest.approx(27.211386 * own.peaks[0].energy)
    assert own.table() == asked.table()
    axes = own.plot(ax=Figure().add_subplot())
    np.testing.assert_allclose(axes.lines[0].get_xydata(), np.c_[asked.energy, asked.intensity])


@pytest.mark.parametrize("weight", [0.02, -0.02])
def test_a_peaks_error_holds_the_pull_of_a_line_too_weak_to_list(weight):
    (peak,) = two_lines(0.11, weight).spectrum().peaks
    assert peak.energy_error / 5 < abs(peak.energy - 2) < peak.energy_error
