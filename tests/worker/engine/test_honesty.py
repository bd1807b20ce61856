"""No wrong number looks right: the grid, rare events, heavy tails and random jobs."""

import numpy as np
import pytest
from scipy import integrate, special

from hk_client.model.formula.intervals import value_range
from hk_client.model.spec import load_spec
from hk_worker.engine import EngineError
from tests.worker.engine import random_jobs
from tests.worker.engine.running import fault, run


def test_exact_finds_a_barrier_between_the_points_of_its_first_grid():
    """0.680 is from a split operator on 8,192 fixed points."""
    result = run(fault("exact_misses_barrier"))
    transmission = result["beyond_plane"]
    assert abs(transmission.value[-1] - 0.680) < transmission.step_error[-1] + 5e-4 < 0.003
    assert not result.warnings


@pytest.mark.parametrize("variable", ["q1", "p1"])
def test_exact_resolves_sharp_observables(variable):
    job = fault("exact_sharp_observable")
    result = run(job | {"observables": [name.replace("q1", variable) for name in job["observables"]]})
    bump = 0.02 / np.sqrt(1 + 0.02**2) * np.exp(-(0.1**2) / (1 + 0.02**2))
    edge = integrate.quad(lambda x: np.tanh(50 * (x - 0.1)) * np.exp(-(x**2)), -8, 8, points=[0.1], limit=200)
    for name, truth in zip(result.names, [bump, np.exp(-(13**2) / 4), edge[0] / np.sqrt(np.pi)], strict=True):
        assert abs(result[name].value[0] - truth) <= result[name].stderr[0] + 1e-12 < 1e-6


def test_exact_refuses_what_no_grid_resolves():
    needle = {"observables": ["exp(-((q1 - 0.1)/1e-9)^2)"]}
    with pytest.raises(EngineError, match=r"to resolve 'exp.*' along q1"):
        run(fault("exact_sharp_observable", **needle))


def test_exact_refuses_a_step_that_hops_over_the_potentials_detail():
    job = fault("exact_misses_barrier", potential={"formula": "2*exp(-(q1/0.02)^2)"})
    with pytest.raises(EngineError, match=r"set time\.step to 0\.0\d+ or less"):
        run(job | {"initial_state": {"q": [-30], "p": [2], "width": 0.04}})


def test_a_target_does_not_stop_before_a_rare_event_is_met():
    """5.77e-4 is Eckart's transmission, averaged over the packet."""
    job = fault("target_stops_on_zero")
    for samples in (256, 8192):
        result = run(job | {"sampling": job["sampling"] | {"samples": samples}})
        transmission = result["beyond_plane"]
        assert (result.samples, result.target_met) == (samples, False)
        assert abs(transmission.value[-1] - 5.77e-4) < 3 * transmission.stderr[-1] < 0.05


@pytest.mark.parametrize(
    ("observable", "truth"),
    [
        ({"kind": "beyond_plane", "normal": [1], "offset": 3}, special.erfc(3) / 2),
        ({"kind": "beyond_plane", "normal": [1], "offset": -3}, 1 - special.erfc(3) / 2),
        ("tanh(50*(q1 - 3))", special.erfc(3) - 1),
    ],
    ids=["no hit", "no miss", "formula"],
)
def test_samples_that_all_agree_give_a_bound(observable, truth):
    result = run(fault("wigner_heavy_tail", observables=[observable], sampling={"seed": 1, "samples": 1024}))
    series = result[result.names[0]]
    assert 1e-6 < abs(series.value[0] - truth) < 2 * series.stderr[0] < 0.01


def test_no_hit_meets_not_even_a_loose_target():
    plane = {"kind": "beyond_plane", "normal": [1], "offset": 3}
    sampling = {"seed": 1, "samples": 2048, "target_error": 0.1}
    result = run(fault("wigner_heavy_tail", observables=[plane], sampling=sampling))
    assert (result.samples, result.target_met) == (2048, False)
    assert "lies below 1.5e-03" in result.verdict["text"]


def test_no_hit_of_an_unbounded_formula_is_not_trusted():
    assert run(fault("wigner_heavy_tail", observables=["q1*exp(-((q1 - 5)/0.01)^2)"])).trusted_until is None


@pytest.mark.parametrize(
    ("formula", "bounds"),
    [
        ("3*exp(-(q1 - 2)^2)", (0, 3)),
        ("1/(2 + q1^2) - cos(p1)", (-1, 1.5)),
        ("sech(q1)^2", (0, 1)),
        ("q1*tanh(q1)", (-np.inf, np.inf)),
        ("1/q1", (-np.inf, np.inf)),
    ],
)
def test_the_range_of_a_formula(formula, bounds):
    (observable,) = load_spec(fault("wigner_heavy_tail", observables=[formula])).problem().observables
    assert value_range(observable.symbol) == pytest.approx(bounds)


def test_a_result_that_distrusts_itself_meets_no_target():
    job = fault("target_met_untrusted")
    result = run(job | {"sampling": job["sampling"] | {"samples": 16384}})
    assert result["norm"].stderr.max() < job["sampling"]["target_error"]
    assert (result.trusted_until, result.target_met, result.samples) == (None, False, 16384)


@pytest.mark.parametrize(("rate", "trusted"), [(8, False), (1.5, True)])
def test_a_heavy_tail_is_flagged_at_every_seed_and_a_light_one_at_none(rate, trusted):
    for seed in range(6):
        result = run(fault("wigner_heavy_tail", observables=[f"exp({rate}*q1)"], sampling={"seed": seed}))
        series = result[result.names[0]]
        assert result.trusted.all() == trusted
        assert not trusted or abs(series.value[0] - np.exp(rate**2 / 4)) < 4.5 * series.stderr[0]


@pytest.mark.parametrize("spectators", [0, 5])
def test_a_rare_escape_that_no_sample_meets_is_flagged_where_it_matters(spectators):
    """A momentum of five deviations escapes, and q⁴ passes 10⁷ by t = 3. At ε = 0.1 it takes ten."""
    formula = "q1^2/2 - 25*(q1 - 3)*(1 + tanh(5*(q1 - 3.6)))"
    job = {
        "method": "wigner",
        "potential": {"formula": formula + "".join(f" + q{j + 2}^2/2" for j in range(spectators))},
        "initial_state": {"q": [0] * (1 + spectators), "width": 2},
        "observables": ["q1^4"],
        "time": {"step": 0.01, "end": 4, "output_every": 100},
    }
    for seed in range(4):
        result = run(job | {"epsilon": 0.4, "sampling": {"samples": 2048, "seed": seed}})
        assert result["q1^4"].value.max() < 1
        assert result.trusted_until in (1, 2)
        calm = run(job | {"epsilon": 0.1, "sampling": {"samples": 2048, "seed": seed}})
        assert not any("no sample has met" in warning for warning in calm.warnings)


def test_an_error_bar_that_covers_everything_is_not_trusted_and_times_have_their_unit():
    job = fault("overlap_above_one")
    result = run(job | {"sampling": job["sampling"] | {"samples": 2048, "density": "husimi"}})
    series = result["autocorrelation"]
    assert series.stderr.max() > 1
    assert series.stderr[result.trusted].max() <= 0.5
    assert " fs; * marks later times" in result.verdict["text"]
    # The zero-point energy of five Morse modes. Herman–Kluk's own error in it is about 4 cm⁻¹.
    lowest = result.spectrum(unit="cm^-1").peaks[0]
    assert abs(lowest.energy - 3428.20) < 3 * lowest.energy_error + 5 < 100


@pytest.mark.parametrize(("density", "named"), [("auto", False), ("sqrt_husimi", True)])
def test_advice_never_names_the_density_in_use(density, named):
    sampling = {"density": density, "samples": 256, "seed": 1}
    job = fault("autocorrelation_unchecked", observables=["norm"], sampling=sampling, frozen_width=200)
    result = run(job | {"time": {"step": 0.02, "end": 4, "output_every": 100}})
    assert not result.trusted.all()
    assert ("density auto" in " ".join([*result.warnings, result.verdict["text"]])) == named


def test_random_jobs_are_right_within_their_errors_or_flagged():
    outcomes = {seed: random_jobs.judge(random_jobs.draw(seed)) for seed in range(10)}
    assert {seed: o.detail for seed, o in outcomes.items() if not (o.right or o.flagged)} == {}
    assert sum(o.flagged and o.harmless for o in outcomes.values()) <= 2
