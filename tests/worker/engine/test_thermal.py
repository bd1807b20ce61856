"""Thermal states against a reference case and the closed forms of the harmonic oscillator."""

import numpy as np
import pytest

from hk_client.errors import SpecError
from hk_client.model.spec import load_spec
from hk_client.planning import review
from hk_worker.engine import EngineError
from hk_worker.engine.methods.exact import work
from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.levels import HOT
from tests.worker.engine.running import case, expected, run

QQ = {"kind": "correlation", "name": "qq", "a": "q1", "b": "q1"}


@pytest.mark.parametrize(
    "sampling",
    [
        {"density": "auto"},
        {"density": "sqrt_husimi"},
        {"density": "flow_adapted"},
        {"density": "saddle"},
        {"density": "optimal", "optimal_for": "norm"},
        {"density": "sqrt_husimi", "estimator": "weighted"},
        {"density": "flow_adapted", "estimator": "weighted", "reference": "sqrt_husimi"},
    ],
    ids=lambda sampling: "-".join(sampling.values()),
)
def test_the_thermal_case(sampling):
    diverges = sampling["density"] == "optimal"  # its variance soon does
    result = run(case("thermal_1d", samples=1 << (15 if diverges else 13), **sampling))
    assert result.trusted.all() or diverges
    for name, known in expected("thermal_1d")["observables"].items():
        answer = known["value"] if "value" in known else np.add(known["real"], 1j * np.array(known["imag"]))
        assert_matches(result[name], answer, 0.04)


def oscillators(frequencies, masses, temperature, observables, **rest):
    """Each mode starts in equilibrium."""
    return {
        "epsilon": 0.7,
        "masses": masses,
        "potential": {"kind": "quadratic", "hessian": masses * frequencies**2},
        "initial_state": {"q": 0 * masses, "width": masses * frequencies, "temperature": temperature},
        "observables": observables,
        "time": {"step": 0.2, "end": 6, "output_every": 2, "integrator": "fourth_order"},
        "sampling": {"samples": 1 << 14, "seed": 1},
    } | rest


@pytest.mark.parametrize(
    ("dimension", "method"), [(1, "herman_kluk"), (12, "herman_kluk"), (1, "wigner"), (30, "wigner")]
)
def test_an_oscillator_in_equilibrium_keeps_detailed_balance(dimension, method):
    frequencies, masses = np.linspace(1.1, 0.2, dimension), np.linspace(1.3, 2.0, dimension)
    temperature = np.linspace(0.8, 0.4, dimension)
    job = oscillators(frequencies, masses, temperature, [QQ, "energy"], method=method)
    result = run(job | {"sampling": {"samples": 1 << 11, "seed": 1}})
    quanta = 1 / np.expm1(0.7 * frequencies / temperature)
    assert_matches(result["energy"], 0 * result.times + 0.7 * frequencies @ (quanta + 0.5), 0.05)

    waves = np.exp(1.1j * np.outer(result.times, [1, -1])) * 0.7 / (2 * 1.3 * 1.1)
    assert_matches(result["qq"], waves @ [quanta[0] + 1, quanta[0]], 0.08)
    up, down = np.linalg.lstsq(waves, result["qq"].value)[0].real
    error = result["qq"].stderr.max() / abs(waves[0, 0])  # of either, if all times erred together
    assert abs(down - np.exp(-0.7 * 1.1 / 0.8) * up) < 4 * error < 0.9 * (up - down)


@pytest.mark.parametrize("dimension", [1, 30])
def test_the_hot_bands_of_displaced_oscillators(dimension):
    frequencies, masses = np.linspace(1.1, 0.2, dimension), np.linspace(1.3, 2.0, dimension)
    temperature = np.linspace(0.8, 0.0, dimension)
    job = oscillators(frequencies, masses, temperature, ["autocorrelation"])
    job["initial_state"]["q"] = shift = np.full(dimension, 0.6 / np.sqrt(dimension))
    result = run(job | {"sampling": {"samples": 256, "seed": 1}})  # the control variate leaves no variance
    with np.errstate(divide="ignore"):
        quanta = 1 / np.expm1(0.7 * frequencies / temperature)
    huang_rhys, turns = masses * frequencies * shift**2 / (2 * 0.7), np.outer(result.times, frequencies)
    log = ((quanta + 1) * np.expm1(-1j * turns) + quanta * np.expm1(1j * turns)) @ huang_rhys
    assert_matches(result["autocorrelation"], np.exp(log - 0.5j * turns.sum(axis=1)), 0.01)


@pytest.mark.parametrize("left_out", [None, 1e-3])
def test_the_error_of_exact_covers_the_levels_that_it_leaves_out(left_out, monkeypatch):
    if left_out:
        monkeypatch.setattr(work, "_LEFT_OUT", [(left_out, 1.0)])
    side = {"kind": "correlation", "name": "side", "a": "p1", "b": {"kind": "beyond_plane", "normal": [1]}}
    job = oscillators(np.array([1.1]), np.array([1.3]), 0.8, [QQ, side, "q1^4"], method="exact")
    result = run(job | {"time": {"step": 0.1, "end": 2, "output_every": 5, "integrator": "fourth_order"}})
    coth, turns = 1 / np.tanh(0.7 * 1.1 / (2 * 0.8)), 1.1 * result.times
    variance = 0.7 * coth / (2 * 1.3 * 1.1)
    answers = {
        "qq": variance * (np.cos(turns) + 1j * np.sin(turns) / coth),
        "side": 0.7 / 2 * (coth * np.sin(turns) - 1j * np.cos(turns)) / np.sqrt(2 * np.pi * variance),
        "q1^4": 3 * variance**2,
    }
    for name, answer in answers.items():
        error = result[name].stderr + 2 * result[name].step_error
        assert (abs(result[name].value - answer) <= error).all()
        assert error.max() < (0.2 if left_out else 1e-4)


def test_exact_refuses_a_state_whose_levels_do_not_fit():
    with pytest.raises(EngineError, match="too hot for exact"):
        run(oscillators(np.ones(2), np.ones(2), 30.0, ["norm"], method="exact"))


@pytest.mark.parametrize("temperature", [1e-2, 1e-45])
def test_a_cold_state_is_the_pure_one(temperature):
    """This density draws the same pairs for both."""
    job = HOT["hot_plane"] | {
        "observables": ["q1", QQ, {"kind": "autocorrelation", "operator": "q1 + p2"}],
        "sampling": {"density": "optimal", "optimal_for": "norm", "samples": 512, "seed": 1},
    }
    cold, pure = (
        run(job | {"initial_state": job["initial_state"] | {"temperature": kt}}) for kt in (temperature, 0)
    )
    for name in pure:
        np.testing.assert_allclose(cold[name].value, pure[name].value, atol=1e-9)
        np.testing.assert_allclose(cold[name].stderr, pure[name].stderr, atol=1e-9)


@pytest.mark.parametrize("method", ["herman_kluk", "wigner"])
def test_real_units(method):
    """An iodine-like bond at room temperature holds about half a quantum."""
    mass, frequency, kt = 63.45 * 1822.888486, 214.5 / 219474.6314, 300 * 3.166811563e-6
    result = run(
        {
            "method": method,
            "masses": "63.45 amu",
            "potential": {"kind": "quadratic", "hessian": [mass * frequency**2]},
            "initial_state": {"q": [0], "width": mass * frequency, "temperature": "300 K"},
            "observables": [{"kind": "correlation", "name": "pq", "a": "p1", "b": "q1"}, "q1^2"],
            "time": {"step": "1 fs", "end": "160 fs", "output_every": 20},
            "sampling": {"samples": 1 << 14, "seed": 1},
        }
    )
    coth, turns = 1 / np.tanh(frequency / (2 * kt)), frequency * result.times
    assert_matches(result["q1^2"], 0 * turns + coth / (2 * mass * frequency), 0.03)
    assert_matches(result["pq"], (coth * np.sin(turns) - 1j * np.cos(turns)) / 2, 0.03)


def test_each_normal_mode_takes_the_temperature_of_its_own_coordinate():
    job = oscillators(np.ones(2), np.ones(2), [0.0, 2.0], ["norm"])
    job["initial_state"]["width"] = [[3.0, 0.3], [0.3, 0.5]]
    oscillator = load_spec(job).problem().oscillator
    assert dict(zip(oscillator.frequencies.round(), oscillator.temperatures, strict=True)) == {3: 0, 0: 2}


def test_hot_modes_are_not_taken_for_a_hopeless_job():
    """On the real axis, 30 cold modes give a variance of (16/9)³⁰, and 30 hot ones about 2."""

    def warned(temperature):
        job = oscillators(
            np.ones(30), np.ones(30), temperature, ["norm"], sampling={"density": "flow_adapted"}
        )
        spec = load_spec(job)
        return any("cannot converge" in warning for warning in review.warnings_of(spec, spec.problem()))

    assert warned(0.0)
    assert not warned(15.0)


def test_a_plain_number_that_looks_like_kelvin_is_pointed_out():
    job = oscillators(np.array([0.01]), np.array([2000.0]), 300, ["norm"], epsilon=1)
    assert '"300 K"' in load_spec(job).problem().notes[0]
    job["initial_state"]["temperature"] = "300 K"
    assert not load_spec(job).problem().notes


@pytest.mark.parametrize("size", ["1", "1e-12"])
def test_a_heavy_tail_is_seen_however_weak_the_operator_is(size):
    observables = [{"kind": "autocorrelation", "operator": f"{size}*q1^8"}]
    sampling = {"density": "husimi", "samples": 512, "seed": 1}
    result = run(HOT["hot_line"] | {"observables": observables, "sampling": sampling})
    assert result.trusted_until is None
    assert "a few samples outweigh the rest" in result.warnings[0]


GRID = {"min": -1, "max": 1, "points": 5}


@pytest.mark.parametrize(
    ("state", "changes", "message"),
    [
        ({"temperature": -1}, {}, "temperature: must be zero or more"),
        ({"temperature": [1, 2, 3]}, {}, "temperature: has length 3"),
        ({"temperature": 1e12}, {}, "quanta in a mode"),
        ({"temperature": [0, 1], "width": [[1, 0.3], [0.3, 1]]}, {"masses": 1}, "cannot be matched"),
        ({"kind": "hermite", "quanta": [1, 0], "width": 1}, {}, "temperature: unknown key"),
        ({}, {"observables": [{"kind": "wavefunction", "grid": GRID}]}, "needs a pure state"),
        ({}, {"observables": [{"kind": "time_averaged_spectrum", "grid": GRID}]}, "needs a pure state"),
        ({}, {"sampling": {"density": "optimal"}}, "for the norm only"),
        ({}, {"observables": [QQ | {"a": "exp(q1)"}]}, r"\.a: must be a polynomial"),
        ({}, {"observables": [QQ | {"b": "autocorrelation"}]}, r"\.b: autocorrelation is not"),
        ({}, {"observables": [{"kind": "autocorrelation", "operator": "(q1 + q2^2 + p1^2)^5"}]}, "too many"),
        ({}, {"observables": [{"kind": "autocorrelation", "operator": "1/q1"}]}, "operator: must be a poly"),
    ],
)
def test_refusals(state, changes, message):
    job = HOT["hot_plane"]
    with pytest.raises(SpecError, match=message):
        load_spec(job | {"initial_state": job["initial_state"] | state} | changes)
