"""Infrared spectra of oscillators: 974.9 km/mol × (dμ/dQ)² in e²/amu, at any temperature."""

import numpy as np
import pytest

from hk_client import run
from hk_client.model.energies import classical_energies
from hk_client.model.spec import load_spec
from hk_client.result import ResultError

SIGMAS = 5.4  # of an error from 32 groups: as rare as 4.5 of a known one


def dipole(name, formula, b=None):
    return {"kind": "correlation", "name": name, "a": formula, "b": b or formula}


def job(*observables, temperature=0, every=2):
    return {
        "method": "wigner",
        "masses": "1 amu",
        "potential": {"kind": "harmonic", "omega": ["600 cm^-1", "1500 cm^-1"]},
        "initial_state": {"kind": "ground_state", "q": [0, 0], "temperature": temperature},
        "observables": list(observables),
        "time": {"step": "1 fs", "end": "400 fs", "output_every": every, "integrator": "fourth_order"},
        "sampling": {"samples": 4096, "seed": 1},
    }


COMPONENTS = dipole("x", "0.7 + 0.2*q1 + 0.3*q2"), dipole("y", "0.1*q1", "q1/10")


@pytest.mark.parametrize("temperature", [0, "1000 K"])
def test_the_components_add_up_to_the_harmonic_intensities(temperature):
    result = run(job(*COMPONENTS, temperature=temperature), workers=1)
    spectrum = result.spectrum(unit="cm^-1")
    for peak, energy, squared in zip(spectrum.peaks, [600, 1500], [0.05, 0.09], strict=True):
        assert abs(peak.energy - energy) < SIGMAS * peak.energy_error + 0.1 < 10
        assert abs(peak.weight - 974.88 * squared) < SIGMAS * peak.weight_error < 20
    area = np.trapezoid(spectrum.intensity, spectrum.energy)
    assert area == pytest.approx(974.88 * 0.14, rel=0.1)
    assert spectrum.energy.min() >= 0
    assert "intensity [km/mol]" in spectrum.table()
    assert not spectrum.warnings
    (alone,) = result.spectrum("y", unit="cm^-1").peaks
    assert abs(alone.weight - 9.7488) < SIGMAS * alone.weight_error


def test_a_line_beyond_the_outputs_reach_is_reported():
    warnings = run(job(*COMPONENTS, every=16), workers=1).spectrum().warnings
    assert any("Aliasing: the fastest mode's fundamental" in warning for warning in warnings)


def test_a_cross_correlation_is_no_dipole():
    result = run(job(dipole("cross", "q1", "q2")), workers=1)
    with pytest.raises(ResultError, match="the same dipole"):
        result.spectrum()
    with pytest.raises(ResultError, match="must be one function of q"):
        result.spectrum("cross")


def test_a_hot_bands_energies_have_its_mean_and_width():
    """A displaced oscillator with the Huang–Rhys factor S has the variance S ω² (2n + 1)."""
    spec = {
        "potential": {"kind": "harmonic", "omega": 1},
        "initial_state": {"q": [4], "temperature": 20},
        "observables": ["autocorrelation"],
        "time": {"step": 0.01, "end": 1},
    }
    energies = classical_energies(load_spec(spec).problem())
    assert energies.mean() == pytest.approx(8.5, abs=1.2)
    assert energies.var() == pytest.approx(8 / np.tanh(1 / 40), rel=0.07)


def test_a_broadened_band_has_its_whole_area():
    """Classical trajectories spread hydrogen fluoride's line. The reference is a DVR."""
    morse = {
        "masses": "0.957 amu",
        "potential": {"kind": "morse", "depth": "47600 cm^-1", "omega": "4138 cm^-1"},
        "initial_state": {"kind": "ground_state", "q": [0]},
        "time": {"step": "0.25 fs", "end": "250 fs", "output_every": 2, "integrator": "fourth_order"},
    }
    spectrum = run(job(dipole("z", "0.32*q1")) | morse, workers=1).spectrum(unit="cm^-1")
    fundamental, overtone = spectrum.peaks[:2]
    assert abs(fundamental.energy - 3958.1) < fundamental.energy_error < 150
    assert abs(fundamental.weight - 101.94) < SIGMAS * fundamental.weight_error < 20
    assert abs(overtone.energy - 7736.4) < overtone.energy_error < 300
    assert "overtones can be a few times too strong" in spectrum.table()
