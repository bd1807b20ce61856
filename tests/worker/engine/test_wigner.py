"""The classical estimate: exact in quadratic potentials, and elsewhere a sum over plain trajectories."""

import numpy as np
import pytest

from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.on_grid import Grid
from tests.worker.engine.running import run
from tests.worker.engine.systems import STATES, everything


def wigner(job, samples):
    return run(job | {"method": "wigner", "sampling": {"samples": samples, "seed": 1}})


@pytest.mark.parametrize("name", ["squeezed", "hermite_2d", "superposition_2d"])
def test_exact_in_a_quadratic_potential(name):
    job, answers = everything(name)
    result = wigner(job, 1 << (17 if name == "hermite_2d" else 15))
    # The density is a histogram, and a cell's mean exceeds its middle by f'' Δ²/24.
    answers["density"][:, 1:-1] += np.diff(answers["density"], 2) / 24
    for key, answer in answers.items():
        assert_matches(result[key], answer, 0.08, 2e-3 * (key == "density"))


@pytest.mark.parametrize("name", ["hermite", "superposition"])
def test_anharmonic_against_the_wigner_function_on_a_grid(name):
    grid = Grid(STATES[name], 8, 160)
    psi, shifts, momenta = np.pad(grid.initial(), 80), np.arange(-80, 81), np.linspace(-6, 6, 121)
    at = np.arange(80, 240)[:, None]
    fourier = np.exp(2j * np.outer(shifts * grid.spacing, momenta) / grid.epsilon)
    weights = ((psi[at + shifts].conj() * psi[at - shifts]) @ fourier).real
    weights /= weights.sum()
    q, p = np.meshgrid(grid.axis, momenta, indexing="ij")
    answers = []
    for step in range(25):
        if step % 8 == 0:
            answers.append([(weights * f).sum() for f in (q, q * p, np.tanh(q * p), np.cos(3 * p))])
        p = p - 0.05 * (q + 0.06 * q**2 + 0.04 * q**3)
        q = q + 0.1 * p / 1.3
        p = p - 0.05 * (q + 0.06 * q**2 + 0.04 * q**3)
    names = ["q1", "q1*p1", "tanh(q1*p1)", "cos(3*p1)"]
    result = wigner(STATES[name] | {"observables": names}, 1 << (18 if name == "hermite" else 15))
    for key, answer in zip(names, np.transpose(answers), strict=True):
        assert_matches(result[key], answer, 0.06)


def test_a_chain_of_64_oscillators():
    rng, step, epsilon = np.random.default_rng(1), 0.1, 0.6
    masses, widths, start = rng.uniform(0.7, 1.4, 64), rng.uniform(0.7, 1.4, 64), rng.normal(0, 1, 128)
    job = {
        "epsilon": epsilon,
        "masses": masses.tolist(),
        "potential": {"kind": "expression", "formula": "sum(j=1..D-1, (q[j+1] - q[j])^2)/2"},
        "initial_state": {"q": start[:64].tolist(), "p": start[64:].tolist(), "width": widths.tolist()},
        "observables": ["q64", "p17", "potential"],
        "time": {"step": step, "end": 3.0, "output_every": 10},
    }
    bonds, one = np.diff(np.eye(64), axis=0), np.eye(64)
    kick = np.block([[one, 0 * one], [-step / 2 * bonds.T @ bonds, one]])
    drift = np.block([[one, np.diag(step / masses)], [0 * one, one]])
    flows = np.array([np.linalg.matrix_power(kick @ drift @ kick, n) for n in (0, 10, 20, 30)])
    means, stretches = flows @ start, bonds @ flows[:, :64]
    potential = ((stretches @ start) ** 2 + stretches**2 @ np.append(1 / widths, widths) * epsilon / 2) / 2
    result = wigner(job, 4096)
    assert_matches(result["q64"], means[:, 63], 0.03)
    assert_matches(result["p17"], means[:, 64 + 16], 0.03)
    assert_matches(result["potential"], potential.sum(axis=1), 0.005)
