"""The starter specs and the example scripts, with few samples."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import hk_client
from hk_client.examples import EXAMPLES

SCRIPTS = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_starter_spec_runs(name):
    spec = EXAMPLES[name].spec.model_dump(mode="json")
    spec["sampling"] |= {"samples": 256, "seed": 1}
    result = hk_client.run(spec, workers=1)
    assert result.state == "succeeded"
    assert len(result.names) >= len(spec["observables"])
    for observable in result:
        assert np.isfinite(result[observable].value).all()
        assert np.isfinite(result[observable].stderr).all()
        assert result[observable].value.any()


@pytest.fixture
def script(stack, tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("HK_URL", stack.url)
        monkeypatch.setenv("MPLBACKEND", "agg")
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        names = runpy.run_path(str(SCRIPTS / f"{name}.py"), run_name="__main__")
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return names

    return run


def test_only_the_classical_estimate_misses_the_revival(script, capsys):
    script("revival", "--samples", "16384")
    lines = capsys.readouterr().out.splitlines()[1:]
    swing = {method.strip(): float(value) for method, value in (line.split(":") for line in lines)}
    assert swing["exact"] > 0.8
    assert swing["herman_kluk"] > 0.6
    assert swing["wigner"] < 0.1


def test_a_warm_bath_damps_the_oscillation(script, capsys):
    script("thermal_damping", "--method", "wigner", "--samples", "1024")
    cold, warm = (float(line.split(":")[1]) for line in capsys.readouterr().out.splitlines()[1:])
    assert cold > 0.7 > 0.45 > warm > 0.25


def morse_lines(wavenumber, huang_rhys, chi, stiffer):
    """The levels above the lowest and their Franck–Condon factors, by diagonalising on a sinc grid."""
    x, spacing = np.linspace(-9, 12, 140, retstep=True)  # in the mode's own units, ħ = m = ω = 1
    apart = np.subtract.outer(np.arange(140), np.arange(140))
    kinetic = np.where(apart, (-1.0) ** apart / np.maximum(apart**2, 1), np.pi**2 / 6) / spacing**2
    potential = (1 - np.exp(-np.sqrt(2 * chi) * (x - np.sqrt(2 * huang_rhys)))) ** 2 / (4 * chi)
    levels, states = np.linalg.eigh(kinetic + np.diag(potential))
    ground = np.exp(-stiffer * x**2 / 2)
    return wavenumber * (levels - levels[0]), (ground @ states) ** 2 / (ground @ ground)


def exact_band(model, energy):
    """The modes are independent, so the autocorrelation is the product of theirs."""
    times, step = np.linspace(0, 0.1, 1001, retstep=True)  # in 1/cm⁻¹
    signal = np.exp(-((model["FWHM"] * times) ** 2) / (16 * np.log(2))) + 0j
    for mode in model["MODES"]:
        levels, weights = morse_lines(*mode, model["GROUND_STIFFER"])
        signal *= np.exp(-1j * np.outer(times, levels)) @ weights
    return np.trapezoid(np.exp(1j * np.outer(energy - model["ORIGIN"], times)) * signal, dx=step).real / np.pi


def test_the_franck_condon_band_is_close_to_the_exact_one(script, tmp_path):
    model = script("franck_condon", "--samples", "16384", "--data", "band.json")
    band = json.loads((tmp_path / "band.json").read_text())
    exact = exact_band(model, np.array(band["energy"]))
    assert len(model["MODES"]) == 12
    sampling = 2 * max(band["error"]) / exact.max()
    method = 0.022  # the error that more samples leave, here and below as docs/benchmarks.md reports it
    assert abs(band["intensity"] - exact).max() / exact.max() < sampling + method < 0.05
    origin = band["peaks"][0]
    assert abs(origin["energy"] - model["ORIGIN"]) < 2 * origin["energy_error"] + 1.7 < 3


def test_the_infrared_band_has_about_its_harmonic_intensity(script, capsys):
    script("infrared", "--molecule", "CO", "--samples", "2048")
    lines = capsys.readouterr().out.splitlines()
    (energy, _, _, intensity, _, _), (harmonic, _, harmonic_intensity, _) = (
        lines[1].split(),
        lines[-1].split(),
    )
    assert 0 < float(harmonic) - float(energy) < 50
    assert float(intensity) == pytest.approx(float(harmonic_intensity), rel=0.15)


def test_hot_bands_appear_with_the_temperature(script, capsys):
    script("hot_band")
    cold, warm, hot = (float(line.split()[2].rstrip("%")) for line in capsys.readouterr().out.splitlines())
    assert cold == 0
    assert 1 < warm < hot / 2


def test_the_damped_revival_begins_as_a_quantum_well_under_classical_noise():
    """The bath is so warm and slow that it acts as a random force, under which a grid can move the well."""
    job = runpy.run_path(str(SCRIPTS / "damped_revival.py"))["in_bath"]()
    time, sampling = job["time"] | {"end": 6.0, "output_every": 32}, {"samples": 2048, "seed": 1}
    found = hk_client.run(job | {"time": time, "sampling": sampling}, workers=1)["q1"]
    w, c = job["potential"]["parameters"].values()
    cosines, sines = np.random.default_rng(0).normal(size=(2, 400, len(w))) * np.sqrt(30) * c / w
    x = np.linspace(-6, 6, 64, endpoint=False)
    free, means = np.exp(-0.05j * (2 * np.pi * np.fft.fftfreq(64, 12 / 64)) ** 2), []
    waves = np.exp(-0.707 * (x - 1) ** 2) + np.zeros((400, 1))
    for t in 0.1 * np.arange(61):
        means.append((np.abs(waves) ** 2 @ x).sum() / (np.abs(waves) ** 2).sum())
        force = cosines @ np.cos(w * t) + sines @ np.sin(w * t)
        kick = np.exp(-0.05j * (x**2 - 0.1 * x**3 + 0.1 * x**4 - force[:, None] * x))
        waves = kick * np.fft.ifft(free * np.fft.fft(kick * waves))
    # The 0.08 allows for the approximation, the bath's answer to the well, and the noise's own scatter.
    assert (np.abs(found.normalized - means[::20]) < 4 * found.normalized_stderr + 0.08).all()
    assert found.normalized_stderr.max() < 0.06


def test_the_same_molecule_with_four_times_the_anharmonicity_is_wrong_and_says_so():
    model = runpy.run_path(str(SCRIPTS / "franck_condon.py"))
    modes = [(wavenumber, huang_rhys, 4 * chi) for wavenumber, huang_rhys, chi in model["MODES"]]
    job = model["model"](16384)
    job["potential"]["depth"] = [f"{wavenumber / (4 * chi)} cm^-1" for wavenumber, _, chi in modes]
    result = hk_client.run(job, workers=1)
    lines = (morse_lines(*mode, model["GROUND_STIFFER"]) for mode in modes)
    exact = np.prod([np.exp(-1j * np.outer(result.times / 219474.63, e)) @ w for e, w in lines], axis=0)
    curve = result["autocorrelation"]
    assert (np.abs(np.abs(curve.value) - np.abs(exact)) > 0.03 + 3 * curve.stderr).any()
    assert ["most anharmonic part" in warning for warning in result.warnings] == [True]
