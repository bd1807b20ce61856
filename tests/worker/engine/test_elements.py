"""Closed-form matrix elements against wavefunctions on a grid, with a full width matrix."""

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_worker.engine.measures.expectations import Expectations
from hk_worker.engine.samplers.base import Draw
from hk_worker.engine.system import System

EPSILON, SIGMA = 0.4, 0.3
WIDTH, MASSES = np.array([[1.3, 0.5], [0.5, 0.8]]), np.array([1.5, 0.7])
AXIS = np.linspace(-9, 9, 160, endpoint=False)
X = np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"))
WAVES = EPSILON * 2 * np.pi * np.fft.fftfreq(len(AXIS), AXIS[1] - AXIS[0])
P = np.stack(np.meshgrid(WAVES, WAVES, indexing="ij"))
V = (X**2).sum(0) / 2 + SIGMA * (X[0] * X[1] ** 2 - X[0] ** 3 / 3) + SIGMA**2 / 16 * (X**2).sum(0) ** 2
T = P[0] ** 2 / (2 * MASSES[0]) + P[1] ** 2 / (2 * MASSES[1])


def in_momentum(factor, psi):
    return np.fft.ifft2(factor * np.fft.fft2(psi))


OPERATORS = {
    "norm": lambda psi: psi,
    "q1": lambda psi: X[0] * psi,
    "q2^5": lambda psi: X[1] ** 5 * psi,
    "p2": lambda psi: in_momentum(P[1], psi),
    "p1^4": lambda psi: in_momentum(P[0] ** 4, psi),
    "kinetic": lambda psi: in_momentum(T, psi),
    "potential": lambda psi: V * psi,
    "energy": lambda psi: V * psi + in_momentum(T, psi),
    "q1*p1": lambda psi: (X[0] * in_momentum(P[0], psi) + in_momentum(P[0], X[0] * psi)) / 2,
    "(q1-q2)^3*exp(0.4*q2)*cos(q1)": lambda psi: (X[0] - X[1]) ** 3 * np.exp(0.4 * X[1]) * np.cos(X[0]) * psi,
}


def gaussian(z):
    offset = X - z[:2, None, None]
    exponent = -np.einsum("iab,ij,jab->ab", offset, WIDTH, offset) / 2 + 1j * np.einsum(
        "i,iab->ab", z[2:], offset
    )
    return (np.linalg.det(WIDTH) / (np.pi * EPSILON) ** 2) ** 0.25 * np.exp(exponent / EPSILON)


@pytest.fixture(scope="module")
def elements():
    job = {
        "epsilon": EPSILON,
        "masses": MASSES.tolist(),
        "potential": {"kind": "henon_heiles", "sigma": SIGMA},
        "initial_state": {"kind": "gaussian", "q": [0, 0], "p": [0, 0], "width": WIDTH.tolist()},
        "observables": list(OPERATORS),
        "time": {"step": 0.1, "end": 0},
    }
    system = System(load_spec(job).resolved().problem())
    points, ones = np.random.default_rng(0).normal(0.3, 0.6, (2, 4, 5)), np.ones(5)
    measure = Expectations(system, system.problem.observables)
    ((_, values),) = measure.evaluate(Draw(points, 0j * ones, ones, ones), lambda: None)
    return points, dict(zip(OPERATORS, values[0, :, 0, :5] + 1j * values[0, :, 1, :5], strict=False))


@pytest.mark.parametrize("name", OPERATORS)
def test_matrix_element(elements, name):
    (ys, zs), found = elements
    integrals = [np.vdot(gaussian(y), OPERATORS[name](gaussian(z))) for y, z in zip(ys.T, zs.T, strict=True)]
    np.testing.assert_allclose(found[name], np.array(integrals) * (AXIS[1] - AXIS[0]) ** 2, rtol=1e-9)
