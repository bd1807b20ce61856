"""Runs that go wrong must say so."""

import json

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_client.statistics.report import build_result
from hk_worker.engine import run_batch
from tests.worker.engine.running import case, fold_job, run


def job(formula, *, step=0.05, end=10.0, q=0.0, **sampling):
    return {
        "potential": {"kind": "expression", "formula": formula},
        "initial_state": {"kind": "gaussian", "q": [q], "p": [0.0]},
        "observables": ["norm", "q1"],
        "time": {"step": step, "end": end, "output_every": 10},
        "sampling": {"density": "sqrt_husimi", "samples": 16384, "seed": 1, **sampling},
    }


@pytest.mark.parametrize("density", ["sqrt_husimi", "flow_adapted", "auto"])
@pytest.mark.parametrize(
    "spec",
    [
        job("q1^2/2 - 0.2*q1^3"),
        job("q1^2/2", step=2.1, end=42.0),
        job("q1^2/2 + sqrt(q1 + 1)"),
        job("log(q1 - 50)"),
    ],
    ids=["escape", "unstable step", "outside the domain", "undefined everywhere"],
)
def test_a_spoiled_answer_fails_with_the_cause(spec, density):
    resolved, sums, verdict = fold_job(spec | {"sampling": spec["sampling"] | {"density": density}})
    assert verdict.state == "failed"
    assert "ran away or turned non-finite" in verdict.reason
    result = build_result(resolved, sums, state="failed", provenance={})
    assert result["diagnostics"]["lost_trajectories"] > 0
    assert (result["trusted_until"] or 0) < result["times"][-1]
    json.dumps(result, allow_nan=False)


def test_a_few_lost_trajectories_are_counted_and_reported():
    """Those above the barrier, E > 1/(54 a²), escape. Their energies are nearly exponential with mean 2."""
    result = run(job("q1^2/2 - 0.035*q1^3", end=40.0))
    lost, expected = result.diagnostics["lost_trajectories"], 2 * 16384 * np.exp(-1 / (54 * 0.035**2) / 2)
    assert expected / 2 < lost < 6 * expected
    assert any(f"in {lost} of 16384 samples" in warning for warning in result.warnings)
    assert np.isfinite(result["q1"].value).all()


def test_the_energy_drift_is_measured_and_a_large_step_is_warned_of():
    """From rest, Verlet's oscillator loses the share x/(1 − x) of its largest kinetic energy, x = h²/4."""
    fine, coarse = (
        run(job("q1^2/2", step=step, end=400 * step, q=50.0, samples=256)) for step in (0.05, 0.6)
    )
    assert fine.diagnostics["energy_drift"]["mean"] == pytest.approx(0.000625, rel=0.02)
    assert coarse.diagnostics["energy_drift"]["mean"] == pytest.approx(0.09 / 0.91, rel=0.02)
    assert not any("step" in warning for warning in fine.warnings)
    assert any("step is too large" in warning for warning in coarse.warnings)


def test_a_phase_that_rounding_has_blurred_is_not_trusted():
    result = run(job("q1^2/2 + 1e6", samples=1024) | {"epsilon": 1e-8})
    assert any("rounding" in warning for warning in result.warnings)
    assert result.trusted_until is None


def test_a_norm_that_leaves_one_is_blamed_on_the_approximation():
    drifting, exact = run(case("anharmonic_1d", density="auto", samples=2**15)), run(job("q1^2/2"))
    assert any("more samples will not help" in warning for warning in drifting.warnings)
    assert not exact.warnings


def test_a_heartbeat_can_stop_a_batch_and_leaves_no_trace():
    spec, seen = load_spec(job("q1^2/2 + q1^4")).resolved(), []

    def stop_halfway(fraction):
        seen.append(fraction)
        if fraction >= 0.5:
            raise InterruptedError

    before = run_batch(spec, 3, 2048).to_json()["streams"]
    with pytest.raises(InterruptedError):
        run_batch(spec, 4, 2048, heartbeat=stop_halfway)
    assert seen == sorted(seen)
    assert seen[-1] == 0.5
    assert run_batch(spec, 3, 2048).to_json()["streams"] == before
