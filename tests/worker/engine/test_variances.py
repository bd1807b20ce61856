"""The paper's closed forms for the variance, as corrected in docs/paper.md."""

import numpy as np
import pytest

from tests.worker.engine.running import assert_within, run

SIZE, EPSILON, C1, C2 = 2, 0.5, 1.0, -0.5
K = (16 / 5) ** SIZE


def job(observables, *, end=0.0, samples=2**18, **sampling):
    return {
        "epsilon": EPSILON,
        "potential": {"kind": "harmonic", "omega": 1.0},
        "initial_state": {"kind": "gaussian", "q": [C1] * SIZE, "p": [C2] * SIZE},
        "observables": observables,
        "time": {"step": 0.1, "end": end, "output_every": 5, "integrator": "fourth_order"},
        "sampling": {"samples": samples, "seed": 1, **sampling},
    }


def half_square_variance(c):
    bracket = SIZE**2 * (2 * c**2 + 13 * EPSILON / 5) ** 2 + 96 / 25 * SIZE * EPSILON * (
        3 * EPSILON + 5 * c**2
    )
    return K / 16 * bracket - SIZE**2 * (EPSILON + 2 * c**2) ** 2 / 16


# Each integrand here has E|h|⁴ < 60 (E|h|²)², so its variance has a relative standard error below 1.5%.
RELATIVE = 4.5 * np.sqrt(60 / 2**18)


def test_sqrt_husimi_variances_in_the_oscillator():
    result = run(job(["norm", "q1", "p1", "potential", "kinetic", "energy"], end=2.0, density="sqrt_husimi"))
    t, s = result.times, C1**2 + C2**2
    q, p = C1 * np.cos(t) + C2 * np.sin(t), C2 * np.cos(t) - C1 * np.sin(t)
    energy = SIZE**2 * (s + 13 * EPSILON / 5) ** 2 + 24 / 5 * SIZE * EPSILON * (6 * EPSILON / 5 + s)
    closed_forms = {
        "norm": K - 1,
        "q1": K * (q**2 + 6 * EPSILON / 5) - q**2,
        "p1": K * (p**2 + 6 * EPSILON / 5) - p**2,
        "potential": half_square_variance(q),
        "kinetic": half_square_variance(p),
        "energy": K / 4 * energy - SIZE**2 * (EPSILON + s) ** 2 / 4,
    }
    for name, variance in closed_forms.items():
        np.testing.assert_allclose(result[name].variance, variance, rtol=RELATIVE, err_msg=name)


def test_the_norms_optimal_density_is_drawn_exactly():
    result = run(job(["norm"], density="optimal"))
    entry = result.to_dict()["observables"]["norm"]
    assert entry["sampling"] == {"density": "optimal", "estimator": "crude", "optimal_for": "norm"}
    # |h| is the constant κ, so only the estimate of the mean is random.
    assert_within(result["norm"].variance, 2 * result["norm"].stderr, (16 / 9) ** SIZE - 1)
    assert_within(result["norm"].value, result["norm"].stderr, 1.0)


def test_the_weighted_example():
    result = run(job(["norm"], density="sqrt_husimi", estimator="weighted"))
    np.testing.assert_allclose(result["norm"].estimator_variance, K - (16 / 9) ** SIZE, rtol=RELATIVE)
    np.testing.assert_allclose(result["norm"].variance, K - 1, rtol=RELATIVE)


def test_the_variance_where_the_constant_is_unknown():
    """V₀ = κ² − A², where κ = (4/3)^D E|q̄| over the norm's optimal density."""
    real, imag = np.meshgrid(*[np.linspace(-8, 8, 801)] * 2)
    weights = np.exp(-(real**2 + imag**2) / 2)
    sizes = np.hypot(C1 + np.sqrt(EPSILON) * real, np.sqrt(EPSILON / 3) * imag)
    kappa = (4 / 3) ** SIZE * (weights * sizes).sum() / weights.sum()
    result = run(job(["q1"], density="optimal", samples=2**17))
    np.testing.assert_allclose(result["q1"].variance, kappa**2 - C1**2, rtol=RELATIVE)


@pytest.mark.parametrize(
    ("sampling", "text"),
    [
        ({"density": "husimi"}, "infinite variance"),
        ({"density": "optimal", "estimator": "weighted", "reference": "sqrt_husimi"}, "no second moment"),
    ],
)
def test_an_infinite_variance_is_said_and_never_trusted(sampling, text):
    result = run(job(["norm"], samples=4096, **sampling))
    assert [text in warning for warning in result.warnings] == [True]
    assert result.trusted_until is None
    assert abs(result["norm"].value[0] - 1) < 0.5


def test_each_observable_has_its_own_optimal_density_unless_one_is_named():
    def served(**sampling):
        result = run(job(["norm", "q1", "energy"], density="optimal", samples=2048, **sampling)).to_dict()
        return [entry["sampling"]["optimal_for"] for entry in result["observables"].values()]

    assert served() == ["norm", "q1", "energy"]
    assert served(optimal_for="q1") == ["q1"] * 3


def test_the_estimate_as_a_function_of_n_is_that_of_shorter_jobs():
    whole, start = (run(job(["q1"], end=1.0, density="sqrt_husimi", samples=n)) for n in (5000, 512))
    history = whole.to_dict()["observables"]["q1"]["convergence"]
    assert history["samples"] == [64, 128, 256, 512, 1024, 2048, 4096, 5000]
    assert history["times"] == whole.times.tolist()
    assert history["value"][3] == start["q1"].value.tolist()
    assert history["stderr"][-1] == whole["q1"].stderr.tolist()


def test_the_mean_prefactor():
    """Every trajectory of an oscillator has |R|² = |cos t − i (γ + 1/γ) sin t / 2|^D."""
    spec = job(["norm"], end=3.0, density="sqrt_husimi", samples=100) | {"frozen_width": 3.0}
    result = run(spec)
    squares = np.abs(np.cos(result.times) - 1j * (3 + 1 / 3) / 2 * np.sin(result.times)) ** SIZE
    np.testing.assert_allclose(result.diagnostics["mean_prefactor"], squares, rtol=1e-5)


def test_a_small_epsilon_loses_no_digits():
    """The error of q/norm is √ε times a constant, though that of q is of order 1."""
    errors = [
        run(job(["q1"], density="sqrt_husimi", samples=4096) | {"epsilon": epsilon})["q1"].normalized_stderr[
            0
        ]
        for epsilon in (1e-4, 1e-14)
    ]
    assert errors[1] / errors[0] == pytest.approx(1e-5, rel=0.02)
