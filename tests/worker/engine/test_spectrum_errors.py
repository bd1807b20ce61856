"""A spectrum's errors are the true ones, and its lines are not folded in from other energies."""

import math

import numpy as np
import pytest

from hk_client.model.energies import classical_energies
from hk_client.model.spec import load_spec
from hk_client.result import Result, ResultError
from hk_worker.engine.fourier import ChirpTransform
from tests.worker.engine.running import adjusted, fault, nearest, run


def oscillator(observable="autocorrelation", *, samples=512, seed=1, **changes):
    return {
        "potential": {"kind": "harmonic", "omega": 1},
        "initial_state": {"q": [1.5]},
        "observables": [observable],
        "time": {"step": 0.1, "end": 40, "output_every": 3, "integrator": "fourth_order"},
        "sampling": {"density": "husimi", "samples": samples, "seed": seed},
    } | changes


def test_the_errors_are_the_scatter_between_seeds():
    spectra = [run(oscillator(seed=seed)).spectrum(until=39) for seed in range(40)]
    scatter = np.std([spectrum.intensity for spectrum in spectra], axis=0, ddof=1)
    band = np.sqrt(np.mean([spectrum.error**2 for spectrum in spectra], axis=0))
    noisy = scatter > 0.1 * scatter.max()
    # The scatter of 40 runs is good to 11%.
    np.testing.assert_allclose(band[noisy] / scatter[noisy], 1, atol=0.45)
    peaks = [nearest(spectrum, 1.5) for spectrum in spectra]
    weight = 1.125 * math.exp(-1.125)
    misses = [((p.energy - 1.5) / p.energy_error, (p.weight - weight) / p.weight_error) for p in peaks]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(misses), axis=0)), 1, atol=0.45)
    false = [p for spectrum in spectra for p in spectrum.peaks if abs(p.energy % 1 - 0.5) > 0.1]
    assert not false


def test_iodine_lists_its_progression():
    """Against a DVR of 1,500 points."""
    spectrum = run(fault("iodine_no_peaks")).spectrum(unit="cm^-1")
    assert len(spectrum.peaks) > 25
    for energy, weight in [(2197.8, 0.0070), (2618.9, 0.0143), (2994.9, 0.0200)]:
        peak = nearest(spectrum, energy)
        assert abs(peak.energy - energy) < 4 * peak.energy_error + 0.05 < 2
        assert abs(peak.weight - weight) < 4 * peak.weight_error + 5e-5 < weight * 0.2


@pytest.mark.parametrize("suffix", ["json", "npz", "nc"])
def test_a_saved_result_keeps_its_groups(tmp_path, suffix):
    result = run(oscillator())
    result.save(tmp_path / f"result.{suffix}")
    loaded = Result.load(tmp_path / f"result.{suffix}")
    assert loaded["autocorrelation"].deviations.shape == (32, len(result.times))
    np.testing.assert_array_equal(loaded.spectrum().error, result.spectrum().error)


def test_a_result_without_groups_gets_the_bound_and_a_damaged_one_an_error():
    data = run(oscillator(samples=2048)).to_dict()
    true = Result(data).spectrum()
    data["observables"]["autocorrelation"]["groups"]["count"] = 5
    with pytest.raises(ResultError, match="groups: is damaged"):
        Result(data).spectrum()
    del data["observables"]["autocorrelation"]["groups"]
    bound = Result(data).spectrum()
    assert (bound.error > true.error).all()
    assert "upper bound" in bound.table()
    assert "upper bound" not in true.table()


def test_a_time_average_takes_the_times_that_it_needs():
    spectrum = run(fault("time_averaged_aliasing")).spectrum()
    assert [round(peak.energy, 2) for peak in spectrum.peaks][-2:] == [1.5, 2.5]
    for peak in spectrum.peaks:
        n = round(peak.energy - 0.5)
        assert peak.energy == pytest.approx(n + 0.5, abs=0.002)
        assert abs(peak.weight - math.exp(-8) * 8**n / math.factorial(n)) < 4.5 * peak.weight_error
    assert "aliasing would fold" in spectrum.warnings[-1]


def test_a_time_average_that_stays_folded_is_not_trusted():
    job = adjusted(
        fault("time_averaged_aliasing"), time={"step": 0.5, "output_every": 1}, sampling={"samples": 64}
    )
    result = run(job)
    assert result.trusted_until is None
    assert any("aliasing" in warning for warning in result.warnings)


def test_a_folded_time_average_of_the_first_release_is_caught():
    data = run(adjusted(fault("time_averaged_aliasing"), sampling={"samples": 64})).to_dict()
    entry = data["observables"]["time_averaged_spectrum"]
    del entry["groups"], entry["sampling"]["output_every"]
    assert any(warning.startswith("Aliasing: about") for warning in Result(data).spectrum().warnings)


def test_a_superposition_whose_terms_cancel_is_seen_to_be_folded():
    folded = run(fault("spectrum_superposition_aliasing")).spectrum()
    assert any(warning.startswith("Aliasing: about") for warning in folded.warnings)
    sound = run(adjusted(fault("spectrum_superposition_aliasing"), time={"output_every": 3})).spectrum()
    assert not sound.warnings
    assert nearest(sound, 8.5).weight == pytest.approx(0.007, abs=2e-4)
    assert all(abs(peak.energy % 2 - 0.5) < 2 * peak.energy_error + 1e-5 < 0.01 for peak in sound.peaks)


def test_the_classical_energies_of_a_moving_odd_cat_have_its_mean():
    """Two terms that nearly cancel are a first excited state, here with the momentum 2."""
    terms = [
        {"q": [q], "p": 2, "coefficient": [q * math.cos(2 * q), q * math.sin(2 * q)]} for q in (0.1, -0.1)
    ]
    problem = load_spec(oscillator(initial_state={"terms": terms})).problem()
    assert classical_energies(problem).mean() == pytest.approx(1.5 + 2, abs=0.25)


def test_the_chirp_transform_is_the_plain_sum():
    signals, frequencies = np.random.default_rng(1).normal(size=(3, 50)), np.linspace(-2.0, 7.0, 31)
    plain = signals @ np.exp(1j * np.outer(0.3 * np.arange(50), frequencies))
    np.testing.assert_allclose(ChirpTransform(frequencies, 0.3, 64)(signals), plain, atol=1e-11)
