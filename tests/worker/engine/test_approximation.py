"""Where Herman–Kluk itself is wrong, the result says so."""

import numpy as np
import pytest

from hk_client import load_spec
from hk_client.planning.batches import batch_after, batch_size, sample_seconds
from tests.worker.engine import random_jobs
from tests.worker.engine.running import fault, run

DOUBLE_WELL = {
    "epsilon": 0.3,
    "potential": {"formula": "-q1^2/2 + 0.1*q1^4"},
    "initial_state": {"q": [1.0]},
    "observables": ["autocorrelation"],
    "time": {"step": 0.02, "end": 12, "output_every": 50},
    "sampling": {"samples": 16384, "seed": 1},
}


def test_an_autocorrelation_above_one_is_blamed_on_the_method():
    result = run(fault("autocorrelation_unchecked"))
    assert np.abs(result["autocorrelation"].value).max() > 1.05
    assert any("can never exceed the 1" in warning for warning in result.warnings)
    assert result.verdict["largest"] == "method"
    exact = run(fault("autocorrelation_unchecked", method="exact"))
    assert np.abs(exact["autocorrelation"].value).max() < 1 + 1e-9
    strongest = max(exact.spectrum().peaks, key=lambda peak: peak.weight)
    assert strongest.energy == pytest.approx(0.66799, abs=2e-4)  # by diagonalisation


def test_an_autocorrelation_that_stays_below_one_learns_of_the_failure():
    result = run(DOUBLE_WELL)
    assert np.abs(result["autocorrelation"].value[1:]).max() < 1
    norm = run(DOUBLE_WELL | {"observables": ["norm"]})["norm"]
    assert (np.abs(norm.value - 1) > 0.05 + 3 * norm.stderr).any()
    assert any("error of the Herman–Kluk approximation" in warning for warning in result.warnings)


def test_a_thermal_autocorrelation_learns_of_it_too():
    job = DOUBLE_WELL | {"initial_state": {"q": [1.0], "temperature": 0.3}}
    result = run(job)
    assert result.diagnostics["method_error"]["autocorrelation"] > 0.05
    assert ["leaves the exact solution" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("dimension", [4, 9])
def test_beyond_the_grids_reach_the_norm_of_a_section_shows_the_failure(dimension):
    def with_fourth_mode(curvature, quartic):
        formula = "sum(j=1..D, q[j]^2/2) + 0.001*q2^4 + a*q4^2 + b*q4^4"
        start = {"q": [float(j == 3) for j in range(dimension)]}
        potential = {"formula": formula, "parameters": {"a": curvature, "b": quartic}}
        return run(DOUBLE_WELL | {"potential": potential, "initial_state": start})

    assert any("part, q2 and q4," in warning for warning in with_fourth_mode(-1, 0.1).warnings)
    sound = with_fourth_mode(0.01, 0.002)
    assert not sound.warnings
    assert "has tested the approximation" in sound.verdict["text"]


@pytest.mark.parametrize("seed", [3253, 6479, 6858], ids=["reflection", "tunnelling", "sharp step"])
def test_an_error_that_the_norm_hides_is_measured(seed):
    """Three of the random jobs, at a barrier or step that is about as thin as the wavelength."""
    job = random_jobs.draw(seed)
    result = run(job.spec)
    ((name, (truth, _)),) = random_jobs.reference(job, result.times).items()
    off = np.abs(result[name].value - truth).max()
    assert result.diagnostics["method_error"][name] == pytest.approx(off, rel=0.1)
    assert ["leaves the exact solution" in warning for warning in result.warnings] == [True]
    assert result.verdict["largest"] == "method"


def test_a_sound_job_is_held_to_the_grid_in_every_kind_of_observable_without_alarm():
    grid = {"min": -1.5, "max": 1.5, "points": 31}
    observables = [
        "q1*p2",
        "autocorrelation",
        {"kind": "density", "name": "density", "coordinate": 1, "grid": grid},
        {"kind": "correlation", "name": "correlation", "a": "q1", "b": "q1"},
    ]
    job = {
        "epsilon": 0.1,
        "potential": {"formula": "1 - cos(q1) + q2^2/2 + 0.02*q1^2*q2^2"},
        "initial_state": {"q": [0.5, 0.3]},
        "observables": observables,
        "time": {"step": 0.05, "end": 3, "output_every": 12},
        "sampling": {"samples": 2048, "seed": 1},
    }
    result = run(job)
    errors = result.diagnostics["method_error"]
    assert set(errors) == set(result.names)
    assert max(errors.values()) < 1e-3
    assert not result.warnings


def test_a_small_loss_of_norm_is_a_warning_only_where_the_norm_is_asked_for():
    """The revival's first stretch loses 4% of the norm, and ⟨q⟩ is off by less."""
    job = {
        "potential": {"formula": "q1^2 - 0.1*q1^3 + 0.1*q1^4"},
        "initial_state": {"q": [1.0], "width": 1.414},
        "time": {"step": 0.05, "end": 6, "output_every": 12},
        "sampling": {"samples": 65536, "seed": 1},
    }
    alone, beside = (run(job | {"observables": names}) for names in (["q1"], ["q1", "norm"]))
    assert (alone.warnings, alone.verdict["largest"]) == ([], "method")
    assert ["The norm leaves 1" in warning for warning in beside.warnings] == [True]


@pytest.mark.parametrize(("fwhm", "warned"), [(0.05, True), (5, False)])
def test_a_band_is_warned_of_where_its_line_width_leaves_the_error_visible(fwhm, warned):
    job = {
        "potential": {"formula": "q1^2/2 + 0.1*q1^4"},
        "initial_state": {"q": [1.0]},
        "observables": ["autocorrelation"],
        "time": {"step": 0.05, "end": 30, "output_every": 2},
        "sampling": {"samples": 8192, "seed": 1},
        "band": {"zero_line": 0.5, "fwhm": fwhm},
    }
    result, exact = run(job), run(job | {"method": "exact"})
    gap = np.abs(result["autocorrelation"].value - exact["autocorrelation"].value)
    visible = gap * np.exp(-((fwhm * result.times) ** 2) / (16 * np.log(2)))
    assert gap.max() > 0.1
    assert bool(result.warnings) == (visible.max() > 0.03) == warned
    assert result.verdict["largest"] == "method"


def test_a_job_that_the_grid_cannot_solve_runs_and_says_so():
    result = run(DOUBLE_WELL | {"observables": ["exp(-((q1 - 1)/1e-9)^2)"], "time": {"step": 0.1, "end": 1}})
    assert "method_error" not in result.diagnostics
    assert "Only the norm has tested" in result.verdict["text"]


@pytest.mark.parametrize("seconds", [0.01, 1, 30])
def test_a_dear_check_waits_for_the_work_that_pays_for_it(seconds):
    spec = load_spec(DOUBLE_WELL)
    work = [batch_size(spec, n) * sample_seconds(spec) for n in range(batch_after(spec, seconds))]
    assert sum(work[:-1]) < seconds <= sum(work)
