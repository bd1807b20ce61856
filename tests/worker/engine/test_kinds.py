"""Every method × observable × density of the table of kinds is right, or is refused at the check.

The oscillator is so nearly harmonic that every method owes the quantum answer, which plain linear algebra on
a grid gives. Its quartic term keeps the engine from the short cuts of a constant Hessian.
"""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.linalg import eigh

from hk_client import SpecError, load_spec
from hk_client.model import kinds
from hk_worker.engine.densities import DENSITIES
from hk_worker.engine.methods import METHODS
from hk_worker.engine.observables import OBSERVABLES
from tests.worker.engine.running import run

EPSILON, MASS, STIFFNESS, QUARTIC = 0.7, 1.3, 1.6, 2e-5
Q, P, WIDTH = 0.8, -0.5, 1.1
TIMES = np.linspace(0, 2, 21)
ENERGIES = np.linspace(0, 3, 7)
BIAS = 1e-3  # of the step and of the quartic term

X, SPACING = np.linspace(-8, 8, 321, retstep=True)
POINTS = slice(140, 181, 10)
GRID = {"min": -1, "max": 1, "points": 5}
WAVES = np.fft.fft(np.eye(len(X)), norm="ortho")
MOMENTUM = WAVES.conj().T @ (2 * np.pi * EPSILON * np.fft.fftfreq(len(X), SPACING)[:, None] * WAVES)
HAMILTONIAN = MOMENTUM @ MOMENTUM / (2 * MASS) + np.diag(STIFFNESS * X**2 / 2 + QUARTIC * X**4)
LEVELS, STATES = eigh(HAMILTONIAN)
START = np.exp((-WIDTH * (X - Q) ** 2 / 2 + 1j * P * (X - Q)) / EPSILON)
START /= np.linalg.norm(START)


def evolved(vector):
    """[time, point]"""
    return (np.exp(-1j * np.outer(TIMES, LEVELS) / EPSILON) * (STATES.conj().T @ vector)) @ STATES.T


def between(bra, operator, ket):
    return np.einsum("ti,ij,tj->t", bra.conj(), operator, ket, optimize=True)


def time_averaged():
    """|∫ e^{i(E − Eₙ)t/ε} dt|²/2πεT for each level, with the trapezoid rule over the output times."""
    phases = np.exp(1j * (ENERGIES[:, None] - LEVELS)[..., None] * TIMES / EPSILON)
    lines = abs(np.trapezoid(phases, TIMES)) ** 2 / (2 * np.pi * EPSILON * TIMES[-1])
    return lines @ abs(STATES.conj().T @ START) ** 2


PSI = evolved(START)
# For each kind: how a spec asks for it, and its quantum value.
KNOWN = {
    "norm": ("norm", np.ones(len(TIMES))),
    "symbol": ("q1*p1 + q1", between(PSI, X[:, None] * MOMENTUM + np.diag(X), PSI).real),
    "beyond_plane": (
        {"kind": "beyond_plane", "normal": [1], "offset": SPACING / 2},
        (abs(PSI[:, X > SPACING / 2]) ** 2).sum(axis=1),
    ),
    "density": ({"kind": "density", "grid": GRID}, abs(PSI[:, POINTS]) ** 2 / SPACING),
    "correlation": (
        {"kind": "correlation", "a": "p1", "b": "q1"},
        between(evolved(MOMENTUM @ START), np.diag(X), PSI),
    ),
    "autocorrelation": ("autocorrelation", PSI @ START.conj()),
    "wavefunction": ({"kind": "wavefunction", "grid": GRID}, PSI[:, POINTS] / np.sqrt(SPACING)),
    "time_averaged_spectrum": (
        {"kind": "time_averaged_spectrum", "grid": {"min": 0, "max": 3, "points": len(ENERGIES)}},
        time_averaged(),
    ),
}

# A histogram of classical trajectories gives the density's mean over each cell of the grid.
CELL_MEANS = np.transpose([simpson(abs(PSI[:, k - 5 : k + 6]) ** 2) / 10 / SPACING for k in np.r_[POINTS]])


def job(method, observable, density):
    return {
        "method": method,
        "epsilon": EPSILON,
        "masses": MASS,
        "potential": {"formula": f"{STIFFNESS}*q1^2/2 + {QUARTIC}*q1^4"},
        "initial_state": {"q": [Q], "p": [P], "width": WIDTH},
        "frozen_width": (STIFFNESS * MASS) ** 0.5,
        "observables": [KNOWN[observable][0]],
        "time": {"step": 0.02, "end": 2, "output_every": 5},
        "sampling": {"density": density, "samples": 4096, "seed": 1},
    }


def test_the_engine_and_this_test_cover_the_tables():
    assert set(METHODS) == set(kinds.METHODS)
    assert set(DENSITIES) == set(kinds.DENSITIES)
    assert set(OBSERVABLES) == set(kinds.OBSERVABLES) == set(KNOWN)
    assert len(set(map(id, METHODS.values()))) == len(METHODS)


COMBINATIONS = [
    (method, observable, density)
    for method, observable, density in product(kinds.METHODS, kinds.OBSERVABLES, kinds.DENSITIES)
    # One density besides the default shows that a method ignores them.
    if kinds.METHODS[method].takes_density or density in ("auto", "optimal")
]


@pytest.mark.parametrize(("method", "observable", "density"), COMBINATIONS)
def test_a_combination_is_right_or_refused(method, observable, density, request):
    if density != "auto":  # the grid's solution does not depend on the density
        request.getfixturevalue("no_referee")
    spec, traits = job(method, observable, density), kinds.OBSERVABLES[observable]
    takes_density = kinds.METHODS[method].takes_density
    if method not in traits.methods:
        with pytest.raises(SpecError, match=method):
            load_spec(spec)
        return
    assert load_spec(spec).problem().observables[0].kind == observable
    result, expected = run(spec), KNOWN[observable][1]
    if (method, observable) == ("wigner", "density"):
        expected = CELL_MEANS
    found, size = result[result.names[0]], abs(expected).max()
    assert (found.value.shape, found.is_complex) == (expected.shape, traits.complex)
    assert (abs(found.value - expected) < 4.5 * found.stderr + BIAS).all()
    assert np.median(found.stderr) < 0.1 * size  # or the line above would say little

    # Every way agrees here, so the result must also show which one was taken.
    assert bool(found.sampling) == kinds.METHODS[method].sampled
    # A time average has a density of its own.
    applies = traits.pairs or (kinds.DENSITIES[density].singles and traits.timed)
    if takes_density and density != "auto" and applies:
        assert found.sampling["density"].startswith(density)
