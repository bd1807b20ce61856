"""The closed forms at time 0, point by point against wavefunctions on a grid."""

from functools import cache

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_worker.engine.states import initial_state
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
