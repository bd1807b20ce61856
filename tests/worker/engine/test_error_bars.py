"""Error bars cover the truth, or say that they do not; and a target error stops a job."""

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_client.result import Result
from hk_client.statistics.report import build_result
from hk_worker.engine import run_batch
from tests.worker.engine.running import case, deviations, fold_job, run


def oscillator(size=2, observables=("q1",), end=1.0, **sampling):
    return {
        "potential": {"kind": "harmonic", "omega": 1.0},
        "initial_state": {"kind": "gaussian", "q": [1.0] * size, "p": [1.0] * size},
        "observables": list(observables),
        "time": {"step": 0.1, "end": end, "output_every": 10, "integrator": "fourth_order"},
        "sampling": {"seed": 1, **sampling},
    }


def independent_results(job, samples, repeats):
    """Each batch number has a random stream of its own, as another seed would, and needs no new set-up."""
    spec = load_spec(job).resolved()
    for number in range(repeats):
        yield Result(build_result(spec, run_batch(spec, number, samples), state="succeeded", provenance={}))


@pytest.mark.parametrize(
    "sampling",
    [
        {"density": "sqrt_husimi"},
        {"density": "sqrt_husimi", "estimator": "weighted"},
        {"density": "sqrt_husimi", "estimator": "weighted", "reference": "optimal"},
        {"density": "optimal", "optimal_for": "norm"},
        {"density": "optimal", "optimal_for": "norm", "estimator": "weighted"},
        {"density": "optimal"},
        {"density": "flow_adapted"},
    ],
    ids=lambda sampling: "-".join(sampling.values()),
)
def test_intervals_cover_the_exact_value(sampling):
    """The misses' root mean square tells a wrong error bar with half the runs that counting them needs."""
    exact, repeats, misses = np.cos(1) + np.sin(1), 100, []
    for result in independent_results(oscillator(**sampling), 1024, repeats):
        q = result["q1"]
        misses.append(
            [(q.value[-1] - exact) / q.stderr[-1], (q.normalized[-1] - exact) / q.normalized_stderr[-1]]
        )
    np.testing.assert_allclose(
        np.sqrt(np.mean(np.square(misses), axis=0)), 1, atol=3.5 / np.sqrt(2 * repeats)
    )


@pytest.mark.parametrize(("name", "density"), [("coupled_2d", "auto"), ("henon_heiles_2d", "optimal")])
@pytest.mark.usefixtures("no_referee")
def test_intervals_cover_the_reference_inside_the_trusted_range(name, density):
    """Even if a run's many values were worth only three, a coverage of 95% is measured to ±1.3%."""
    repeats, covered = 100, []
    for result in independent_results(case(name, density=density, optimal_for="norm"), 1024, repeats):
        inside = result.times <= (-1 if result.trusted_until is None else result.trusted_until)
        covered += list(np.abs(deviations(result, name)[:, inside]).ravel() < 1.96)
    assert len(covered) > 6 * 3 * repeats
    assert 0.90 <= np.mean(covered) <= 0.99


def test_the_papers_optimal_density_is_flagged_once_the_flow_shears():
    result = run(case("anharmonic_1d", density="optimal", optimal_for="norm", samples=2**14))
    assert 0 <= result.trusted_until < 20
    assert any("a few samples outweigh" in w and "density auto" in w for w in result.warnings)
    assert np.median(result.diagnostics["tail_shape"][5:]) > 0.5


@pytest.mark.parametrize("size", [12, 40])
def test_too_many_dimensions_are_flagged(size):
    result = run(oscillator(size, end=0, density="sqrt_husimi", samples=4096))
    assert result.trusted_until is None
    assert not any("more samples will not help" in warning for warning in result.warnings)


def test_an_observable_with_a_tail_of_its_own_is_flagged():
    result = run(oscillator(1, ["q1", "exp(7*q1)"], end=0, density="sqrt_husimi", samples=4096))
    assert result.trusted_until is None
    assert any("exp(7*q1) rests on a few samples" in warning for warning in result.warnings)


def test_a_ratio_with_a_vague_norm_is_warned_of():
    result = run(oscillator(13, end=0, density="optimal", optimal_for="norm", samples=4096))
    assert result.trusted_until == 0
    forecast, found = result.warnings
    assert "cannot converge" in forecast and "do not use the normalized values" in found


def test_a_norm_that_could_be_anything_is_not_trusted():
    result = run(oscillator(16, end=0, density="optimal", optimal_for="norm", samples=4096))
    assert result.trusted_until is None
    forecast, found = result.warnings
    assert "cannot converge" in forecast and "hold no information" in found


def test_too_few_samples_give_no_trusted_error_bar():
    result = run(oscillator(density="sqrt_husimi", samples=10))
    assert result.trusted_until is None
    assert any("too few" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("target", "field", "allowed"),
    [
        (0.05, "stderr", 0.05),
        ({"relative": 0.02, "observables": ["q1"]}, "stderr", 0.02 * 1.4),
        ({"absolute": 0.02, "observables": ["q1"], "normalized": True}, "normalized_stderr", 0.02),
    ],
)
def test_a_job_stops_at_the_first_batch_that_meets_its_target(target, field, allowed):
    job = oscillator(density="sqrt_husimi", samples=10**8, target_error=target)
    result = run(job)
    shorter = run(oscillator(density="sqrt_husimi", samples=result.samples // 2))
    assert result.to_dict()["target_met"] is True
    assert getattr(result["q1"], field).max() <= 1.03 * allowed
    assert getattr(shorter["q1"], field).max() > 0.97 * allowed


def test_a_target_that_is_not_met_is_said():
    result = run(oscillator(density="sqrt_husimi", samples=2000, target_error=1e-4))
    assert (result.samples, result.to_dict()["target_met"]) == (2000, False)
    assert any("target error was not met" in warning for warning in result.warnings)


def test_an_error_bar_that_cannot_be_trusted_meets_no_target():
    _, sums, verdict = fold_job(oscillator(density="husimi", samples=4096, target_error=100.0))
    assert (sums.samples, verdict) == (4096, None)
