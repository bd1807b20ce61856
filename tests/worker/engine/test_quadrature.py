"""Terms with no closed form: single matrix elements against integrals of the packets, and whole jobs."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import i0

from hk_worker.engine import EngineError
from hk_worker.engine.matrix_elements.quadrature import Remainder, gaussian_average
from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.on_grid import Grid, packet
from tests.worker.engine.running import assert_within, run
from tests.worker.engine.systems import STATES, quadratic

EPSILON = 0.6
WIDTH = np.array([[1.5, -0.4, 0.2], [-0.4, 0.9, 0.3], [0.2, 0.3, 1.2]])


def average(function, centre):
    """Over a Gaussian of variance 1/2 in each coordinate."""
    mean, size = np.array(centre, dtype=complex)[:, None], len(centre)
    remainder = Remainder(function, tuple(range(size)), "f")
    with np.errstate(all="ignore"):
        return gaussian_average(remainder, mean, np.eye(size) / 2, np.zeros(1, complex), lambda: None)[0]


@pytest.mark.parametrize(
    ("coordinates", "function"),
    [
        ((1,), lambda q: 1 / np.cosh(q[0]) ** 2),
        ((0, 2), lambda q: 1 / np.sqrt(2 + (q[0] - q[1]) ** 2)),
        ((0, 1, 2), lambda q: q[2] * np.tanh(0.5 * q[0] - 0.3 * q[1] + 0.2 * q[2])),
    ],
)
def test_matrix_elements_with_a_full_width(coordinates, function):
    axis, spacing = np.linspace(-5, 5, 56, retstep=True)
    x = np.array(np.meshgrid(axis, axis, axis, indexing="ij"))
    (q_y, p_y), (q_z, p_z) = np.random.default_rng(1).normal(0, 0.6, (2, 2, 3, 4))
    products = np.array(
        [
            packet(x, q_y[:, n], p_y[:, n], WIDTH, EPSILON).conj()
            * packet(x, q_z[:, n], p_z[:, n], WIDTH, EPSILON)
            for n in range(4)
        ]
    ).reshape(4, -1)
    overlap, x = products.sum(axis=1), x.reshape(3, -1)
    mean = x @ products.T / overlap
    covariance = ((x - mean[:, :1]) * products[0]) @ (x - mean[:, :1]).T / overlap[0]
    found = gaussian_average(
        Remainder(function, coordinates, "f"),
        mean,
        covariance.real,
        np.log(overlap * spacing**3),
        lambda: None,
    )
    np.testing.assert_allclose(found, products @ function(x[list(coordinates)]) * spacing**3, atol=1e-6)


def test_a_narrow_ridge_askew_to_the_grid():
    assert average(lambda q: np.exp(-100 * (q[0] - q[1]) ** 2), [0, 0]) == pytest.approx(201**-0.5, rel=1e-6)


def test_a_ripple_as_long_as_the_spacing():
    k = 2 * np.pi / (0.5 * np.sqrt(0.5))
    assert average(lambda q: np.exp(np.cos(k * q[0])), [0]) == pytest.approx(i0(1), rel=1e-6)


@pytest.mark.parametrize("distance", [0, 3, 5, 7, 10, 40])
def test_a_barrier_at_any_distance(distance):
    expected = np.exp(-(distance**2) / 2) / np.sqrt(2)
    assert average(lambda q: np.exp(-(q[0] ** 2)), [distance]) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_tolerance_follows_the_size_of_the_term(scale):
    found = average(lambda q: scale * np.exp(-30 * q[0] ** 2), [0])
    assert found / scale == pytest.approx(31**-0.5, rel=1e-6)


def test_a_fast_growing_term():
    assert average(lambda q: np.exp(0.8 * q[0] ** 2), [0]) == pytest.approx(0.2**-0.5, rel=1e-5)


@pytest.mark.parametrize("momentum", [0.0, 2.0, 4.0, 9.0])
def test_packets_of_different_momenta_and_a_pole_between_them(momentum):
    """1/(1 + q²) has its pole at i, so the complex mean may lie beyond it."""
    integral = quad(lambda q: np.exp(-q * q) / (1 + q * q), 0, 8, weight="cos", wvar=2 * momentum)[0]
    found = average(lambda q: 1 / (1 + q[0] ** 2), [1j * momentum]) * np.exp(-(momentum**2))
    assert found == pytest.approx(2 * integral / np.sqrt(np.pi), abs=1e-6)


@pytest.mark.parametrize(
    "formula", ["1/q1", "log(q1)", "exp(3*q1^2)", "1/sqrt((q1 - q2)^2)", "tanh(1e5*q1)"]
)  # fmt: skip
def test_refusal_names_the_term(formula):
    job = STATES["squeezed"] | {
        "observables": [formula],
        "sampling": {"density": "sqrt_husimi", "samples": 16},
    }
    job["sampling"]["seed"] = 1
    with pytest.raises(EngineError, match=r"quadrature of the term .*q1.* does not converge"):
        run(job)


def test_jobs_with_one_and_two_coordinates():
    formulas = {
        "q1 + 2*sech(q2)^2": lambda x: x[0] + 2 / np.cosh(x[1]) ** 2,
        "q1*exp(-(q1 - q2)^2/4)": lambda x: x[0] * np.exp(-((x[0] - x[1]) ** 2) / 4),
    }
    job = STATES["superposition_2d"] | {
        "observables": list(formulas),
        "sampling": {"samples": 2048, "seed": 1},
    }
    grid, result = Grid(job, 7, 64), run(job)
    waves = grid.quantum(quadratic)
    for formula, function in formulas.items():
        assert_matches(result[formula], grid.mean(waves, function(grid.x)), 0.08)


def test_job_with_a_potential_of_three_coordinates():
    job = {
        "epsilon": EPSILON,
        "potential": {"kind": "expression", "formula": "q1^2 + 3*exp(-(q1^2 + q2^2 + q3^2)/8)"},
        "initial_state": {
            "kind": "gaussian",
            "q": [0.5, -1.0, 0.8],
            "p": [0.2, 0.0, 0.4],
            "width": WIDTH.tolist(),
        },
        "observables": ["potential", "energy"],
        "time": {"step": 0.1, "end": 0.0},
        "sampling": {"density": "optimal", "optimal_for": "norm", "samples": 512, "seed": 1},
    }
    grid, result = Grid(job, 6, 40), run(job)
    waves = [grid.initial()]
    potential = grid.mean(waves, grid.x[0] ** 2 + 3 * np.exp(-(grid.x**2).sum(axis=0) / 8))
    # The ratio to the norm has the smaller error.
    for name, answer in ("potential", potential), ("energy", potential + grid.mean_kinetic(waves)):
        assert_within(result[name].normalized, result[name].normalized_stderr, answer)
        assert result[name].normalized_stderr < 0.06 * answer
