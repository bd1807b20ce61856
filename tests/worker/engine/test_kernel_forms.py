"""The kernel for sparse and constant Hessians, and for complex trajectories, against the plain method."""

import numpy as np
import pytest
from scipy.special import erf

from hk_worker.engine.propagation.columns import ColumnPrefactor
from hk_worker.engine.propagation.complex_verlet import starting_scale
from hk_worker.engine.propagation.followed import Calibration
from hk_worker.engine.propagation.shared import SharedPrefactorPropagator
from hk_worker.engine.vector import analytic
from hk_worker.engine.vector.complex import Complex
from hk_worker.engine.vector.program import Function
from tests.worker.engine import monodromy
from tests.worker.engine.test_propagation import EPSILON, SIGMA, full_width, system, trajectories

CHAIN = monodromy.henon_heiles(SIGMA)


def reference(engine, start, derivatives=CHAIN):
    problem = engine.problem
    arguments = problem.masses, problem.frozen_width, problem.step, problem.steps, problem.fractions
    return [x[problem.output_steps] for x in monodromy.propagate(derivatives, start, *arguments, slices=8)]


def sparse_system(**time):
    """The widths are so far from mω that det Z turns by several π more than first order says."""
    rng = np.random.default_rng(1)
    return system(13, 0.2, 45, masses=rng.uniform(0.8, 2, 13), width=rng.uniform(2, 4, 13), **time)


@pytest.mark.parametrize("time", [{"output_every": 20}, {"output_every": 2, "integrator": "fourth_order"}])
def test_the_columns_of_a_sparse_hessian_give_the_prefactor_with_its_branch(time):
    engine, starts = sparse_system(**time), np.random.default_rng(2).normal(0, 0.3, (26, 11))
    _, factors = trajectories(engine, starts)
    propagator = engine.propagator("prefactor", 1)
    assert isinstance(propagator.stability, ColumnPrefactor) and not propagator._fell_back
    _, action, prefactor = reference(engine, starts[:, 10])
    np.testing.assert_allclose(factors[:, 10], prefactor * np.exp(1j * action / EPSILON), rtol=1e-9)


def test_a_branch_in_doubt_is_settled_by_the_riccati_matrix():
    engine, starts = sparse_system(output_every=20), np.random.default_rng(2).normal(0, 0.3, (26, 40))
    _, sure = trajectories(engine, starts)
    propagator = engine.propagator("prefactor", 1)
    propagator._calibration = Calibration(np.zeros(46), 20)
    np.testing.assert_allclose(trajectories(engine, starts)[1], sure, rtol=1e-9)
    assert propagator._fell_back


def packet(point, x, width):
    q, p = np.split(point, 2, axis=-1)
    return np.exp((-((x - q) @ width * (x - q)).sum(-1) / 2 + 1j * (p * (x - q)).sum(-1)) / EPSILON)


def assert_same_packets(engine, starts, carry, derivatives=CHAIN):
    """R e^{iS/ε} g_z(x) at some x near the path, whichever centre stands for the Gaussian."""
    points, factors = trajectories(engine, starts, carry)
    path, action, prefactor = reference(engine, starts[:, -1], derivatives)
    x, width = np.split(path.real, 2, axis=-1)[0] + 0.1, engine.problem.frozen_width
    found = factors[:, -1] * packet(points[:, :, -1], x, width) * np.exp(starting_scale(starts, EPSILON)[-1])
    np.testing.assert_allclose(
        found, prefactor * np.exp(1j * action / EPSILON) * packet(path, x, width), rtol=1e-8
    )


def complex_starts(size):
    real, imag = np.random.default_rng(3).normal(0, 1, (2, 2 * size, 9))
    return 0.3 * real + 0.1j * imag


@pytest.mark.parametrize(("size", "integrator"), [(3, "fourth_order"), (11, "verlet")])
def test_complex_trajectories(size, integrator):
    rng = np.random.default_rng(size)
    masses, width = rng.uniform(0.8, 2.0, size), full_width(rng, size)
    engine = system(size, 0.2, 40, masses=masses, width=width, integrator=integrator, output_every=15)
    assert_same_packets(engine, complex_starts(size), "complex")


def test_complex_trajectories_with_a_sparse_hessian():
    assert_same_packets(sparse_system(output_every=20), complex_starts(13), "complex")


def test_a_complex_branch_in_doubt_is_settled_by_stopping_at_every_step():
    engine = sparse_system(output_every=20)
    propagator = engine.propagator("complex", 1)
    angles, _ = propagator.calibration(lambda: None)
    propagator._calibration = Calibration(angles, 20)
    assert_same_packets(engine, complex_starts(13), "complex")


@pytest.mark.parametrize("carry", ["prefactor", "complex"])
def test_a_constant_hessian_shares_one_prefactor(carry):
    hessian = full_width(np.random.default_rng(4), 3)
    engine = system(3, 0.2, 40, potential={"kind": "quadratic", "hessian": hessian.tolist()}, width=2.0)
    starts = complex_starts(3) if carry == "complex" else complex_starts(3).real
    assert_same_packets(engine, starts, carry, lambda q: (q @ hessian @ q / 2, hessian @ q, hessian))
    assert isinstance(engine.propagator(carry, 1), SharedPrefactorPropagator)


def continued(function, z):
    def formula(x):
        value = function(Complex(*x))
        return [value.re, value.im]

    real, imag = Function(formula, 2, 2)(np.stack([z.real, z.imag]))
    return real + 1j * imag


KNOWN = {"sech": lambda z: 1 / np.cosh(z), "atan": np.arctan, "asinh": np.arcsinh, "erf": erf}


@pytest.mark.parametrize("name", analytic.BY_NAME)
def test_a_function_at_complex_arguments(name):
    rng = np.random.default_rng(5)
    z = rng.uniform(-1.2, 1.2, 64) + 1j * rng.uniform(-0.9, 0.9, 64) + 1.3 * (name == "log")
    expected = (KNOWN.get(name) or getattr(np, name))(z)
    np.testing.assert_allclose(continued(analytic.BY_NAME[name], z), expected, rtol=1e-12)


@pytest.mark.parametrize("exponent", [3, -2, 0.5, -1.5, 0.3, -2.7])
def test_a_power_at_complex_arguments(exponent):
    z = np.array([1.5 + 0.7j, 0.2 - 0.3j, 40 + 1j])
    np.testing.assert_allclose(
        continued(lambda x: analytic.real_power(x, exponent), z), z**exponent, rtol=1e-12
    )


@pytest.mark.parametrize(
    ("name", "beyond"),
    [("log", -1 + 0.1j), ("tanh", 0.3 + 1.6j), ("atan", 0.3 + 1.1j), ("asinh", 0.1 - 1.2j)],
)
def test_beyond_a_singularity_a_function_has_no_value(name, beyond):
    assert np.isnan(continued(analytic.BY_NAME[name], np.array([beyond]))).all()
