"""The shifted contour gives the real contour's integral, or says that it may not."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hk_client import Result, SpecError, load_spec
from hk_client.statistics import windows
from hk_client.statistics.report import build_result
from hk_worker.engine.densities import contours
from hk_worker.engine.densities.geometry import Geometry
from hk_worker.engine.methods.sampled import prepared
from hk_worker.engine.system import System
from tests.worker.engine.running import assert_within, case, deviations, expected, fold_job, run
from tests.worker.engine.systems import LINE, STATES, everything


def saddle(job, samples=4096, **sampling):
    return job | {"sampling": {"density": "saddle", "samples": samples, "seed": 1} | sampling}


def shifts(result):
    return [window["shift"] for window in result["norm"].sampling["windows"]]


@pytest.mark.parametrize("name", ["squeezed", "hermite_2d"])
def test_every_observable_with_unequal_masses_and_widths(name):
    job, answers = everything(name)
    result = run(saddle(job | {"observables": ["norm", *job["observables"]]}))
    assert min(shifts(result)) > 0.5
    for observable, answer in answers.items():
        assert_within(result[observable].value, result[observable].stderr, answer)


def test_a_sharp_observable_has_a_density_that_is_wide_enough():
    """δ(q − x) joins pairs of any momenta. Under the norm's density alone its variance is infinite."""
    job, answers = everything("squeezed")
    result = run(saddle(job | {"observables": job["observables"][-1:]}, 2**15))
    density = result["density"]
    assert_within(density.value, density.stderr, answers["density"])
    assert density.variance.max() < 2


def test_the_norm_of_a_gaussian_in_a_quadratic_potential_has_no_variance():
    result = run(saddle(STATES["squeezed"] | {"observables": ["norm"]}, 64))
    np.testing.assert_allclose(result["norm"].value, 1, atol=1e-9)
    assert result.trusted_until == result.times[-1]


def test_functions_and_quadrature_agree_with_the_real_contour():
    job = LINE | {
        "epsilon": 0.03,
        "potential": {"formula": "(1 - exp(-0.4*q1))^2*3 + 0.1*tanh(q1) + 0.1*sqrt(4 + q1^2) + 0.05*erf(q1)"},
        "initial_state": {"q": [0.7], "p": [0.2], "width": 1.2},
        "observables": ["norm", "q1", "energy"],
        "time": LINE["time"] | {"integrator": "fourth_order"},
    }
    shifted, real = run(saddle(job, 1024)), run(saddle(job, 4096, density="flow_adapted"))
    assert min(shifts(shifted)) > 0.5
    for name in job["observables"]:
        assert_within(shifted[name].value, shifted[name].stderr, real[name].value, real[name].stderr)
        assert shifted[name].stderr.max() < real[name].stderr.max()


@cache
def chain(name):
    spec, sums, _ = fold_job(case(name, density="saddle", samples=4096))
    return spec, sums


@pytest.mark.parametrize("name", ["henon_heiles_6d_k1", "henon_heiles_6d_k2"])
def test_the_chain(name):
    result = Result(judged(*chain(name)))
    assert np.abs(deviations(result, name)).max() < 4.5
    assert (result["norm"].stderr ** 2).max() * 4096 < (0.1 if name.endswith("k1") else 10)


def test_24_dimensions_show_the_norm_that_the_approximation_loses():
    result = run(case("rotated_24d", samples=1024))
    assert np.abs(deviations(result, "rotated_24d")).max() < 4.5
    assert max(result[name].stderr.max() for name in result) < 0.01
    assert result["norm"].value[-1] + 3 * result["norm"].stderr[-1] < 1


def test_a_mode_that_revives_stays_real_and_wide():
    job = case("anharmonic_1d", density="saddle", samples=2**14)
    well = {"formula": job["potential"]["formula"] + " + 0.02*q2^2 + 0.045*q3^2"}
    width = np.ravel(job["initial_state"]["width"])[0]
    state = {"q": [*job["initial_state"]["q"], 0, 0], "width": [width, 0.2, 0.3]}
    result = run(job | {"potential": well, "initial_state": state, "observables": ["norm", "q1", "p1"]})
    late = result["norm"].sampling["windows"][-1]
    assert (late["density"], late["real_modes"]) == ("saddle", 1)
    for name in result:
        answer = expected("anharmonic_1d")
        at = np.abs(result.times[:, None] - answer["times"]).argmin(axis=0)
        known = answer["observables"][name]
        assert_within(result[name].value[at], result[name].stderr[at], known["value"], known["stderr"])


def test_the_scan_sees_a_revival_only_once_the_packet_has_spread_round_its_orbit():
    """In a Morse well the distance at which a pair falls half a turn apart is known."""
    job = {
        "epsilon": 0.01,
        "potential": {"kind": "morse", "depth": 2, "omega": 1},
        "initial_state": {"q": [0.0], "p": [1.0]},
        "time": {"step": 0.05, "end": 40},
    }
    geometry = Geometry(System(load_spec(job).resolved().problem()), np.random.default_rng(1), lambda: None)
    # ω = √(1 − E/2), so δω = p δp/4ω, and the state's spread in δp is 2√ε.
    distance = np.pi / (40 * 0.2 / (4 * np.sqrt(0.75)))
    assert 0.6 * distance < geometry.turning_distance(800, 0, 2.2) < 1.3 * distance
    assert geometry.turning_distance(200, 0, 2.2) == np.inf


def test_times_with_no_sound_contour_stay_on_the_real_axis():
    chosen = run(case("henon_heiles_6d_edge", density="saddle", samples=256))["norm"].sampling["windows"]
    assert (chosen[0]["density"], chosen[-1]["density"]) == ("saddle", "flow_adapted")


def test_a_contour_that_goes_bad_in_the_run_is_not_trusted(monkeypatch):
    monkeypatch.setattr(contours.Search, "_tail", lambda *_: 0.0)
    monkeypatch.setattr(contours.Search, "_real_modes", lambda *_: 0)
    monkeypatch.setattr(contours, "_TRIAL", (0, 8, 8))
    result = run(case("henon_heiles_6d_edge", density="saddle", samples=4096, seed=11))
    prepared.jobs.clear()
    assert 10 <= result.trusted_until < 40
    assert any("contour" in warning and "flow_adapted" in warning for warning in result.warnings)


@pytest.fixture
def sound():
    return chain("henon_heiles_6d_k1")


def judged(spec, sums, **totals):
    (stream,) = sums.streams
    sums = replace(sums, streams=(replace(stream, totals=stream.totals | totals),))
    return build_result(spec, sums, state="succeeded", provenance={})


def test_one_lost_complex_trajectory_voids_its_window(sound):
    assert judged(*sound)["trusted_until"] == 40
    lost = np.zeros_like(sound[1].streams[0].totals[windows.LOST])
    lost[-1] = 1
    result = judged(*sound, **{windows.LOST: lost})
    assert result["trusted_until"] < 40
    assert any("met a singularity" in warning for warning in result["warnings"])


def test_windows_that_disagree_are_not_trusted(sound):
    overlaps = sound[1].streams[0].totals[windows.OVERLAPS]
    result = judged(*sound, **{windows.OVERLAPS: overlaps * 1.2 ** np.arange(windows.POWERS)})
    assert any("disagree" in warning for warning in result["warnings"])
    assert (result["trusted_until"] or 0) < 40


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (saddle(STATES["superposition"]), "superposition"),
        (saddle(STATES["hermite"], estimator="weighted"), "weighted"),
        (saddle(STATES["hermite"] | {"potential": {"kind": "plugin", "name": "any"}}), "plugin"),
    ],
)
def test_where_it_cannot_apply_it_is_refused(job, cause):
    with pytest.raises(SpecError, match=f"sampling.density: .*{cause}"):
        load_spec(job)
