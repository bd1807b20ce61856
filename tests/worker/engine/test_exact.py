"""The grid solver, against the reference cases and closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, special

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.spec import load_spec
from hk_worker.engine.errors import EngineError
from hk_worker.engine.methods.exact import search, solve

CASES = Path(__file__).parents[2] / "cases"
OSCILLATOR = {"kind": "harmonic", "omega": 1}


def run(heartbeat=None, **spec):
    problem = load_spec(spec | {"method": "exact"}).problem()
    return problem, solve(problem, lambda q: evaluate(problem.potential, q), heartbeat)


def assert_within_errors(solution, name, expected, *, at_most=1e-5):
    """The error estimate covers the true error, and is small."""
    errors = solution.errors[name]
    assert errors.shape == solution.values[name].shape
    assert (abs(solution.values[name] - expected) <= errors + 1e-13).all()
    assert errors.max() < at_most


@pytest.mark.parametrize("case", ["anharmonic_1d", "morse_excited_1d", "coupled_2d", "henon_heiles_2d"])
def test_reference_cases(case):
    expected = json.loads((CASES / f"{case}.expected.json").read_text())
    problem, solution = run(**json.loads((CASES / f"{case}.job.json").read_text()))
    np.testing.assert_allclose(problem.times, expected["times"])
    for name, reference in expected["observables"].items():
        np.testing.assert_allclose(solution.values[name], reference["quantum"], rtol=0, atol=2e-9)


def test_a_gaussian_in_three_coupled_modes_follows_the_verlet_map():
    """In a quadratic potential the split-operator step moves the Wigner function by one Verlet step."""
    epsilon, h, masses = 0.5, 0.1, np.array([1, 1.3, 0.8])
    hessian = np.array([[1, 0.2, 0], [0.2, 1.4, -0.1], [0, -0.1, 0.9]])
    width = np.array([[1, 0.2, 0.1], [0.2, 1.2, 0], [0.1, 0, 0.9]])
    mean, normal, x = np.array([0.5, -0.3, 0, 0.2, 0, -0.6]), np.array([0.5, -1, 0.7]), np.linspace(-9, 2, 23)
    _, solution = run(
        epsilon=epsilon,
        masses=masses,
        potential={"kind": "quadratic", "hessian": hessian},
        initial_state={"q": mean[:3], "p": mean[3:], "width": width},
        time={"step": h, "end": 1, "output_every": 10},
        observables=[
            *("q2", "q1*p1", "q1*q2*p1*p3", "p2*cos(q2)", "q3*cos(p3)"),
            {"kind": "beyond_plane", "normal": normal, "offset": 0.2},
            {"kind": "density", "coordinate": 2, "grid": {"min": -9, "max": 2, "points": 23}},
        ],
    )
    one, zero = np.eye(3), np.zeros((3, 3))
    kick = np.block([[one, zero], [-h / 2 * hessian, one]])
    step = kick @ np.block([[one, np.diag(h / masses)], [zero, one]]) @ kick
    expected = []
    for flow in (np.eye(6), np.linalg.matrix_power(step, 10)):
        m, c = flow @ mean, flow @ linalg.block_diag(np.linalg.inv(width), width) @ flow.T * epsilon / 2
        raw = c + np.outer(m, m)
        fourth = (
            raw[0, 1] * raw[3, 5] + raw[0, 3] * raw[1, 5] + raw[0, 5] * raw[1, 3] - 2 * m[[0, 1, 3, 5]].prod()
        )
        waves = [((m[i] + 1j * c[i, j]) * np.exp(1j * m[j] - c[j, j] / 2)).real for i, j in [(4, 1), (2, 5)]]
        beyond = special.ndtr((normal @ m[:3] - 0.2) / np.sqrt(normal @ c[:3, :3] @ normal))
        density = np.exp(-((x - m[1]) ** 2) / (2 * c[1, 1])) / np.sqrt(2 * np.pi * c[1, 1])
        expected.append([m[1], raw[0, 3], fourth, *waves, beyond, density])
    for name, values in zip(solution.values, zip(*expected, strict=True), strict=True):
        assert_within_errors(solution, name, np.array(values))


def free_gaussian(x, t, q, p, width, epsilon):
    spread = 1 + 1j * width * t
    exponent = -width * (x - q - p * t) ** 2 / (2 * spread) + 1j * p * (x - q - p * t / 2)
    return (width / (np.pi * epsilon)) ** 0.25 / np.sqrt(spread) * np.exp(exponent / epsilon)


def test_a_free_superposition_spreads_beyond_its_first_grid():
    terms = [{"coefficient": 1, "q": [-1, 5], "p": [2, 3]}, {"coefficient": 2j, "q": [0, 5], "p": [1, 4]}]
    grids = [{"min": -3, "max": 30, "points": 41}, {"min": 3, "max": 18, "points": 30}]
    problem, solution = run(
        epsilon=0.7,
        potential={"formula": "0"},
        initial_state={"terms": terms, "width": [2, 1]},
        time={"step": 0.25, "end": 3, "output_every": 6},
        observables=[{"kind": "wavefunction", "grid": grids}],
    )
    t, x, y = np.meshgrid(problem.times, *problem.observables[0].axes.values(), indexing="ij")
    expected = sum(
        c * free_gaussian(x, t, q[0], p[0], 2, 0.7) * free_gaussian(y, t, q[1], p[1], 1, 0.7)
        for c, q, p in zip(problem.state.coefficients, problem.state.q, problem.state.p, strict=True)
    )
    assert solution.notes["restarts"] > 0
    assert_within_errors(solution, "wavefunction", expected, at_most=1e-4)


@pytest.mark.parametrize(("formula", "p"), [("0", 500), ("-300*q1", 0)])
def test_a_packet_that_could_jump_the_guard_bands_is_caught(formula, p):
    problem, solution = run(
        potential={"formula": formula},
        initial_state={"q": [0], "p": [p]},
        time={"step": 0.1, "end": 0.3},
        observables=["q1", "p1"],
    )
    t, force = problem.times, 300 * (formula != "0")
    np.testing.assert_allclose(solution.values["q1"], p * t + force * t**2 / 2, atol=1e-9)
    np.testing.assert_allclose(solution.values["p1"], p + force * t, atol=1e-9)


def test_a_hermite_state_has_its_shape_and_energy():
    x = np.linspace(-10, 10, 57)
    _, solution = run(
        potential=OSCILLATOR,
        initial_state={"q": [0], "quanta": [39]},
        time={"step": 1, "end": 0},
        observables=["energy", {"kind": "wavefunction", "grid": {"min": -10, "max": 10, "points": 57}}],
    )
    scale = np.sqrt(2.0**39 * special.factorial(39) * np.sqrt(np.pi))
    assert_within_errors(solution, "energy", 39.5)
    assert_within_errors(solution, "wavefunction", special.eval_hermite(39, x) * np.exp(-(x**2) / 2) / scale)


@pytest.mark.parametrize(("integrator", "order"), [("verlet", 2), ("fourth_order", 4)])
def test_the_autocorrelation_converges_at_the_integrators_order(integrator, order):
    def error(step):
        _, solution = run(
            potential=OSCILLATOR,
            initial_state={"q": [1], "p": [0.5]},
            time={"step": step, "end": 4, "output_every": 1000, "integrator": integrator},
            observables=["autocorrelation"],
        )
        return abs(solution.values["autocorrelation"][-1] - np.exp(-2j + 0.625 * (np.exp(-4j) - 1)))

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("tolerance", [1e-12, 1e-6])
def test_errors_cover_a_dissociating_tail_beside_a_steep_wall(monkeypatch, tolerance):
    """The reference takes the same steps on one fixed grid that is far larger than needed."""
    monkeypatch.setattr(search, "tolerance", lambda *_: tolerance)
    _, solution = run(
        potential={"kind": "morse", "depth": 5, "a": 0.4},
        initial_state={"q": [-1], "width": 1.2},
        time={"step": 0.05, "end": 12, "output_every": 240},
        observables=["q1^2", "potential"],
    )
    x = np.linspace(-12, 500, 8192, endpoint=False)
    potential = 5 * np.expm1(-0.4 * x) ** 2
    kick, drift = (
        np.exp(-0.025j * potential),
        np.exp(-0.025j * (2 * np.pi * np.fft.fftfreq(8192, 1 / 16)) ** 2),
    )
    waves = [free_gaussian(x, 0, -1, 0, 1.2, 1) / 4]
    for _ in range(240):
        waves[1:] = [kick * np.fft.ifft(drift * np.fft.fft(kick * waves[-1]))]
    for name, function in [("q1^2", x**2), ("potential", potential)]:
        assert_within_errors(solution, name, abs(np.array(waves)) ** 2 @ function, at_most=3e4 * tolerance)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"potential": {"formula": "log(q1)"}}, "where the potential is not finite"),
        ({"observables": ["sqrt(q1)"]}, "not finite everywhere in the packet"),
        ({"time": {"step": 1e-6, "end": 100, "output_every": 1e6}}, "100,000,000 steps on it are over"),
        ({"initial_state": {"terms": [{"q": [0] * 3}, {"q": [99] * 3}]}}, "limit is 1,500,000 points"),
        ({"observables": ["q", "p", "norm"], "time": {"step": 1, "end": 1e6}}, "can return 2,000,000"),
    ],
)
def test_refusals(changes, cause):
    spec = {"potential": OSCILLATOR, "initial_state": {"q": [1]}, "time": {"step": 0.1, "end": 1}}
    with pytest.raises(EngineError, match=cause):
        run(**spec | changes)


def test_progress_rises_and_the_heartbeat_can_abort():
    seen = []

    def heartbeat(done):
        seen.append(done)
        if done > 0.7:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        run(heartbeat, potential=OSCILLATOR, initial_state={"q": [3]}, time={"step": 0.01, "end": 15})
    assert seen == sorted(seen)
    assert len(set(seen)) > 3
