"""The closed forms at time 0, point by point against wavefunctions on a grid."""

from functools import cache

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_worker.engine.operators.on_gaussians import Operator
from hk_worker.engine.operators.on_wigner import WignerOperator
from hk_worker.engine.states import initial_state
from hk_worker.engine.system import System
from tests.worker.engine.levels import HOT, Levels
from tests.worker.engine.on_grid import packet
from tests.worker.engine.systems import STATES

JOBS = STATES | HOT


@cache
def levels(name):
    return Levels(JOBS[name], 8, 64, least=1e-9)


def complex_pairs(name):
    """Points off the real axis, and for each pair the waves g_z and g_y, continued analytically."""
    grid, problem, rng = levels(name), load_spec(JOBS[name]).problem(), np.random.default_rng(1)
    shape = (2, 2 * grid.dimension, 3)
    points = 0.7 * rng.standard_normal(shape) + 0.2j * rng.standard_normal(shape)

    def wave(point):
        return packet(grid.x, *np.split(point, 2), problem.frozen_width, grid.epsilon)

    return points, [(wave(z.conj()), wave(y)) for y, z in points.transpose(2, 0, 1)]


@pytest.mark.parametrize("name", JOBS)
def test_the_initial_factor_holds_at_complex_points(name):
    points, waves = complex_pairs(name)
    state = initial_state(load_spec(JOBS[name]).problem())
    reference = [levels(name).element(z, "1", y) for z, y in waves]
    np.testing.assert_allclose(np.exp(state.log_pair(points)), reference, rtol=1e-6)


def polynomial(name):
    if levels(name).dimension == 1:
        return "0.4 + 0.7*q1 + -0.3*p1 + q1*p1 + 0.2*q1*q1*q1*p1"
    return "0.4 + 0.7*q1 + -0.3*p2 + q1*p1 + 0.5*q1*q2 + 0.2*q2*q2*p1*p2"


def system_and_symbol(name):
    observable = {"kind": "autocorrelation", "operator": polynomial(name)}
    problem = load_spec(JOBS[name] | {"observables": [observable], "method": "herman_kluk"}).problem()
    return System(problem), problem.observables[0].operator


@pytest.mark.parametrize("name", JOBS)
def test_an_operators_factor_holds_at_complex_points(name):
    (points, waves), grid = complex_pairs(name), levels(name)
    reference = [grid.element(z, polynomial(name), y) / grid.element(z, "1", y) for z, y in waves]
    np.testing.assert_allclose(Operator(*system_and_symbol(name)).on_pairs(points), reference, rtol=1e-5)


@pytest.mark.parametrize("name", JOBS)
def test_the_wigner_transform_of_the_state_times_an_operator(name):
    """The transform of ρA is Tr[ρ A Π], where Π reflects phase space in the point."""
    grid, size = levels(name), levels(name).dimension
    middle, p = len(grid.axis) // 2, np.array([0.45, -0.2])[:size]
    cells = np.array([2, -1])[:size]
    q = grid.axis[middle + cells]
    phase = np.exp(2j * np.tensordot(p, [x - c for x, c in zip(grid.x, q, strict=True)], 1) / grid.epsilon)

    def transform(a):
        def reflected(wave):
            return phase * np.roll(np.flip(wave), 2 * cells + 1, range(size))

        return sum(w * grid.inner(grid.act(a, wave), reflected(wave)) for w, _, wave in grid.levels)

    factor = WignerOperator(*system_and_symbol(name))(np.r_[q, p][:, None])
    np.testing.assert_allclose(factor, transform(polynomial(name)) / transform("1"), rtol=1e-4)
