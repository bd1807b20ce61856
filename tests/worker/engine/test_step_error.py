"""The time step's error is measured, warned of where it matters, and cured by the advice or by `auto`."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hk_client import JobFailed, SpecError, load_spec
from tests.worker.engine import random_jobs
from tests.worker.engine.running import fault, run

OSCILLATOR = {"kind": "harmonic", "omega": 1}


def step_warnings(result):
    return [warning for warning in result.warnings if "step is too large" in warning]


def enveloped(off):
    """A longer step cannot tell where the error passes through zero, so a share of the earlier one stays."""
    return np.maximum(off, 0.4 * np.maximum.accumulate(off))


def as_advised(job, result):
    step, every = re.search(
        r"time.step to (\S+) and time.output_every to (\d+)", result.verdict["text"]
    ).groups()
    return job | {"time": job["time"] | {"step": float(step), "output_every": int(every)}}


@pytest.mark.parametrize("name", ["step_hidden_harmonic", "step_hidden_exact"])
def test_a_growing_phase_is_covered_and_the_advised_step_cures_it(name):
    job = fault(name)
    result = run(job)
    for observable, truth in [("q1", 2 * np.cos(result.times)), ("energy", 2.5)]:
        series = result[observable]
        off = np.abs(series.value - truth)
        # Near a zero of the error's own oscillation, an extrapolation is good to a factor of three.
        assert (off <= 3 * series.step_error + 1e-8).all()
        assert 0.8 * off.max() < series.step_error.max() < 2 * off.max()
    assert (len(step_warnings(result)), result.verdict["largest"], result.verdict["level"]) == (
        1,
        "step",
        "bad",
    )
    assert result.trusted.all()
    assert re.search(r"^ *(600 +-0\.1|12 +1\.1) ± 2\.\d†", str(result), re.MULTILINE)

    cured = run(as_advised(job, result) | {"sampling": {"samples": 512, "seed": 1}})
    np.testing.assert_allclose(cured["q1"].value, 2 * np.cos(result.times), atol=0.02)
    assert not cured.warnings


@pytest.mark.parametrize("method", ["herman_kluk", "exact"])
@pytest.mark.parametrize(("integrator", "step"), [("verlet", 0.02), ("fourth_order", 0.25)])
def test_the_signed_shift_of_an_autocorrelation_is_the_true_one(method, integrator, step):
    time = {"step": step, "end": 10, "integrator": integrator}
    job = fault("step_hidden_harmonic", method=method, time=time, observables=["autocorrelation"])
    result = run(job)
    series, t = result["autocorrelation"], result.times
    off = series.value - np.exp(-0.5j * t + 2 * (np.exp(-1j * t) - 1))
    shift = series.step_shift_real + 1j * series.step_shift_imag
    assert np.abs(shift - off).max() < 0.25 * np.abs(off).max()
    assert not result.warnings


@pytest.mark.parametrize(("step", "every"), [(0.2, 3), (0.15, 9), (0.01, 1), (0.01, 7)])
def test_the_shift_of_exact_is_the_true_one_whatever_the_steps_between_outputs(step, every):
    time = {"step": step, "end": 5.4, "output_every": every}
    squeezed = {"initial_state": {"q": [1], "width": 0.5}, "observables": ["q1^2"], "time": time}
    result = run(fault("step_hidden_exact", **squeezed))
    off = np.abs(result["q1^2"].value - 2 * np.cos(result.times) ** 2 - np.sin(result.times) ** 2 / 4)
    np.testing.assert_allclose(result["q1^2"].step_error, enveloped(off), atol=0.11 * off.max())


@pytest.mark.parametrize("method", ["herman_kluk", "wigner"])
def test_a_stiff_mode_beside_a_fast_one(method):
    """The slow mode holds nearly all the energy, so the energy hardly drifts."""
    result = run(
        {
            "method": method,
            "potential": {"kind": "harmonic", "omega": [1, 10]},
            "initial_state": {"q": [100, 0.3], "width": [1, 10]},
            "observables": ["q2"],
            "time": {"step": 0.05, "end": 10, "output_every": 37},
            "sampling": {"samples": 4096, "seed": 1},
        }
    )
    assert result.diagnostics["energy_drift"]["mean"] < 0.002
    off = np.abs(result["q2"].value - 0.3 * np.cos(10 * result.times))
    assert result["q2"].step_error.max() == pytest.approx(off.max(), rel=0.4)
    assert step_warnings(result)


@pytest.mark.usefixtures("no_referee")
def test_a_barrier_that_is_stepped_over_and_the_advised_step():
    job = fault("step_jumps_barrier", sampling={"seed": 1, "samples": 1024})
    result = run(job)
    assert result["beyond_plane"].step_error[-1] == pytest.approx(1, abs=0.2)
    assert step_warnings(result)
    cured = run(as_advised(job, result))
    assert abs(cured["beyond_plane"].value[-1]) < 1e-9
    assert not step_warnings(cured)


@pytest.mark.parametrize("thickness", [1e-3, 1e-7])
def test_a_barrier_that_half_the_step_misses_too(thickness):
    job = fault("step_jumps_barrier", method="wigner", sampling={"seed": 1, "samples": 256}, epsilon=1e-6)
    job |= {
        "potential": {"formula": f"2*exp(-(q1/{thickness})^2)"},
        "initial_state": {"q": [-0.53], "p": [1]},
    }
    result = run(job)
    assert result["beyond_plane"].value[-1] == 1
    assert step_warnings(result)


def test_trajectories_that_the_step_loses_are_blamed_on_it():
    job = fault("step_jumps_barrier", method="wigner", initial_state={"q": [-0.51], "p": [1]})
    with pytest.raises(JobFailed, match=r"A finer step loses fewer: set time\.step to about \d"):
        run(job)


def test_trajectories_that_diverge_raise_no_false_alarm():
    result = run(
        {
            "method": "wigner",
            "epsilon": 0.05,
            "potential": {"formula": "q1^2*q2^2/2 + 0.01*(q1^4 + q2^4)"},
            "initial_state": {"q": [1, 0.5], "p": [0.5, 1]},
            "observables": ["q1", "p1"],
            "time": {"step": 0.02, "end": 200, "output_every": 40},
            "sampling": {"samples": 4096, "seed": 1},
        }
    )
    assert not step_warnings(result)
    assert (result["q1"].step_error <= result["q1"].stderr).all()
    assert "Trajectories part ways" in result.verdict["text"]


@pytest.mark.parametrize("method", ["herman_kluk", "exact"])
def test_curves_that_vanish_by_symmetry_raise_no_false_alarm(method):
    at_rest = {"initial_state": {"q": [0]}, "observables": ["q1", "q1*p1"], "time": {"step": 0.05, "end": 10}}
    result = run(fault("step_hidden_harmonic", method=method, **at_rest))
    assert result["q1*p1"].step_error.max() == pytest.approx(np.abs(result["q1*p1"].value).max(), rel=0.1)
    assert not result.warnings


def test_a_wavefunction_and_a_spectrum_have_a_step_error():
    """Verlet raises the oscillator's levels by the share h²/24."""
    grid, h = {"min": -4, "max": 4, "points": 21}, 0.25
    energies = {"min": 1.2, "max": 1.8, "points": 61}
    observables = [
        {"kind": "wavefunction", "grid": grid},
        {"kind": "time_averaged_spectrum", "grid": energies},
    ]
    result = run(
        fault("step_hidden_harmonic", observables=observables, time={"step": h, "end": 50, "output_every": 2})
    )
    wave, x, t = result["wavefunction"], np.linspace(-4, 4, 21), 50
    q, p = 2 * np.cos(t), -2 * np.sin(t)
    truth = np.pi**-0.25 * np.exp(-((x - q) ** 2) / 2 + 1j * p * (x - q / 2) - 0.5j * t)
    assert wave.step_error[-1].max() == pytest.approx(np.abs(wave.value[-1] - truth).max(), rel=0.3)
    spectrum = result["time_averaged_spectrum"]
    slope = np.gradient(spectrum.value, 0.01)
    assert -(spectrum.step_shift @ slope) / (slope @ slope) == pytest.approx(1.5 * h**2 / 24, rel=0.2)


@pytest.mark.parametrize("integrator", ["verlet", "fourth_order"])
def test_auto_chooses_a_step_and_records_it(integrator):
    result = run(fault("step_hidden_harmonic", time={"step": "auto", "end": 100, "integrator": integrator}))
    off = np.abs(result["q1"].value - 2 * np.cos(result.times)).max()
    assert 2e-4 < off / 2 < 0.005
    assert not result.warnings
    time = result.spec["time"]
    assert time["step"] * time["output_every"] == pytest.approx(result.times[1])
    assert load_spec(result.spec).time.step == time["step"]


def test_auto_meets_a_thin_barrier_and_keeps_given_outputs():
    time = {"step": "auto", "end": 1, "output_every": 10**6}
    result = run(
        fault("step_jumps_barrier", method="wigner", time=time, sampling={"seed": 1, "samples": 256})
    )
    assert result.times.tolist() == pytest.approx([0, 1])
    assert result["beyond_plane"].value[-1] == 0


def test_auto_refuses_what_no_step_can_do():
    job = fault(
        "step_hidden_harmonic", potential=OSCILLATOR | {"omega": 1e6}, time={"step": "auto", "end": 600}
    )
    with pytest.raises(SpecError, match=r"time\.step: auto finds that this job needs .* steps"):
        load_spec(job)


def pendulum(times):
    """The thawed Gaussian's centre is a classical trajectory."""
    found = solve_ivp(
        lambda t, y: [y[1], -np.sin(y[0])], (0, times[-1]), [1, 0], "DOP853", times, rtol=1e-12, atol=1e-12
    )
    return found.y[0]


@pytest.mark.parametrize(("step", "every"), [(0.004, 1), (0.004, 1000), (0.02, 7), (0.1, 3), (0.5, 1)])
def test_the_shift_of_thawed_is_the_true_one_at_short_and_long_steps(step, every):
    job = {
        "method": "thawed",
        "epsilon": 1e-6,
        "potential": {"formula": "-cos(q1)"},
        "initial_state": {"q": [1]},
        "observables": ["q1"],
        "time": {"step": step, "end": 15, "output_every": every},
    }
    result = run(job)
    off = np.abs(result["q1"].value - pendulum(result.times))
    np.testing.assert_allclose(result["q1"].step_error, enveloped(off), atol=0.15 * off.max())
    assert bool(step_warnings(result)) == (off.max() > 0.01)


@pytest.mark.parametrize("thickness", [1e-2, 1e-7])
def test_a_barrier_that_the_thawed_gaussian_hops_over(thickness):
    job = fault("step_jumps_barrier", method="thawed", epsilon=1e-12, observables=["q1"])
    job |= {
        "potential": {"formula": f"2*exp(-(q1/{thickness})^2)"},
        "initial_state": {"q": [-0.53], "p": [1]},
        "time": {"step": 0.1, "end": 3},
    }
    result = run(job)
    assert result["q1"].value[-1] > 0
    assert step_warnings(result)


@pytest.mark.parametrize("seed", [8051, 10786, 11326], ids=["double well", "step", "barrier"])
def test_exact_covers_the_times_at_which_the_longer_step_is_right_by_chance(seed):
    outcome = random_jobs.judge(random_jobs.draw(seed))
    assert (outcome.right, outcome.flagged) == (True, False), outcome.detail


def test_exact_covers_what_its_kicks_scatter_at_a_thin_barrier():
    """There the error of fourth_order falls only about threefold as the step is halved."""
    job = random_jobs.draw(3276)
    result = run(job.spec)
    truth, slack = random_jobs.reference(job, result.times)["beyond_plane"]
    off = np.abs(result["beyond_plane"].value - truth).max()
    assert off > 5 * slack
    assert 0.5 * off < result["beyond_plane"].step_error.max() < 2 * off
