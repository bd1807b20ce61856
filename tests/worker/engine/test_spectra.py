"""The autocorrelation's phase against closed forms, and time-averaged spectra against diagonalisation."""

import numpy as np
import pytest
import scipy

from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.running import run


def displaced(times, omega, phonons):
    """⟨α|α(t)⟩ = Π exp(−iωt/2 − |α|² (1 − e^{−iωt}))"""
    phases = np.outer(times, omega)
    return np.exp((-0.5j * phases - phonons * (1 - np.exp(-1j * phases))).sum(axis=1))


def autocorrelation(job, end):
    time = {"step": 0.1, "end": end, "output_every": 5, "integrator": "fourth_order"}
    sampling = {"density": "husimi", "samples": 1024, "seed": 1}  # auto would subtract the whole integrand
    result = run(job | {"observables": ["autocorrelation"], "time": time, "sampling": sampling})
    return result.times, result["autocorrelation"]


@pytest.mark.parametrize(("dimension", "frozen"), [(1, 1.0), (1, 3.0), (30, 1.0), (30, 1.2)])
def test_displaced_oscillators(dimension, frozen):
    """The zero-point phase winds round once in two periods a mode, so a wrong branch flips the sign."""
    rng, epsilon = np.random.default_rng(1), 0.6
    omega, masses = rng.uniform(0.8, 1.3, (2, dimension))
    q, p = rng.normal(0, 0.5 / np.sqrt(dimension), (2, dimension))
    width = masses * omega
    job = {
        "epsilon": epsilon,
        "masses": masses.tolist(),
        "potential": {"kind": "harmonic", "omega": omega.tolist()},
        "initial_state": {"q": q.tolist(), "p": p.tolist(), "width": width.tolist()},
        "frozen_width": (frozen * width).tolist(),
    }
    times, found = autocorrelation(job, 20.0)
    answer = displaced(times, omega, (width * q**2 + p**2 / width) / (2 * epsilon))
    assert np.abs(answer).min() > 0.3
    assert_matches(found, answer, 0.05)


@pytest.mark.parametrize(("dimension", "matched"), [(12, True), (30, False)])
def test_coupled_oscillators(dimension, matched):
    """A chain, whose prefactor is one determinant that is too large to unroll."""
    rng = np.random.default_rng(1)
    shift, roots = rng.normal(0, 0.12, dimension), np.sqrt(rng.uniform(0.8, 1.3, dimension))
    hessian = np.eye(dimension) + 0.2 * (np.eye(dimension, k=1) + np.eye(dimension, k=-1))
    squares, modes = np.linalg.eigh(hessian / np.outer(roots, roots))
    omega = np.sqrt(squares)
    width = (roots[:, None] * modes * omega) @ (roots[:, None] * modes).T
    job = {
        "masses": (roots**2).tolist(),
        "potential": {"formula": "sum(j=1..D, q[j]^2/2) + sum(j=2..D, 0.2*q[j-1]*q[j])"},
        "initial_state": {"q": (modes @ shift / roots).tolist(), "width": width.tolist()},
        "frozen_width": (width if matched else width.diagonal()).tolist(),
    }
    times, found = autocorrelation(job, 4.0)
    assert_matches(found, displaced(times, omega, omega * shift**2 / 2), 0.05)


def time_averaged(job, low, high, samples):
    observable = {"kind": "time_averaged_spectrum", "grid": {"min": low, "max": high, "points": 601}}
    result = run(job | {"observables": [observable], "sampling": {"samples": samples, "seed": 1}})
    return np.linspace(low, high, 601), result["time_averaged_spectrum"]


def test_time_averaged_spectrum_of_an_oscillator():
    """Poisson weights on lines of the shape (1 − cos ΔT)/(πεTΔ²), with Δ = (E − Eₙ)/ε."""
    epsilon, omega, end = 0.6, 1.2, 40.0
    job = {
        "epsilon": epsilon,
        "potential": {"kind": "harmonic", "omega": omega},
        "initial_state": {"q": [1.1], "width": omega},
        "time": {"step": 0.05, "end": end, "output_every": 2, "integrator": "fourth_order"},
    }
    energies, found = time_averaged(job, 0.0, 4.0, 4096)
    n = np.arange(20)
    detuning = energies[:, None] / epsilon - omega * (n + 0.5)
    lines = end / (2 * np.pi * epsilon) * np.sinc(detuning * end / (2 * np.pi)) ** 2
    assert_matches(found, lines @ scipy.stats.poisson.pmf(n, omega * 1.1**2 / (2 * epsilon)), 0.02)


def test_time_averaged_levels_of_coupled_anharmonic_modes():
    omega, size, start = np.array([1.0, 1.45]), 24, np.array([0.9, 0.7])
    lowering = np.diag(np.sqrt(np.arange(1, size)), 1)
    one, number, position = np.eye(size), np.diag(np.arange(size) + 0.5), (lowering + lowering.T) / np.sqrt(2)
    x, y = np.kron(position, one) / omega[0] ** 0.5, np.kron(one, position) / omega[1] ** 0.5
    harmonic = omega[0] * np.kron(number, one) + omega[1] * np.kron(one, number)
    levels, vectors = np.linalg.eigh(harmonic - 0.08 * x @ y @ y + 0.01 * (x @ x @ x @ x + y @ y @ y @ y))
    weights = (
        np.kron(*(scipy.stats.poisson.pmf(np.arange(size), s) ** 0.5 for s in omega * start**2 / 2)) @ vectors
    ) ** 2
    job = {
        "potential": {
            "kind": "expression",
            "formula": "q1^2/2 + 1.45^2*q2^2/2 - 0.08*q1*q2^2 + 0.01*(q1^4 + q2^4)",
        },
        "initial_state": {"q": start.tolist(), "width": omega.tolist()},
        "time": {"step": 0.1, "end": 150.0, "output_every": 4, "integrator": "fourth_order"},
    }
    energies, found = time_averaged(job, 1.0, 4.0, 1024)
    peaks = energies[scipy.signal.find_peaks(found.value, height=0.2, distance=30)[0]]
    # A term λq⁴ shifts a level by 3λ(n² + n + 1/2)/2ω², where semiclassics has (n + 1/2)².
    np.testing.assert_allclose(peaks + (3 * 0.01 / (8 * omega**2)).sum(), levels[:5], atol=0.01)
    assert np.abs(np.sort(harmonic.diagonal())[:5] - levels[:5]).max() > 0.05
    areas = [found.value[np.abs(energies - level) < 0.2].sum() * 0.005 for level in levels[:5]]
    np.testing.assert_allclose(areas, weights[:5], atol=0.03)
