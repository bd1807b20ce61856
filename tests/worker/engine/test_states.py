"""Every kind of state under every density, against wavefunctions on a grid."""

import numpy as np
import pytest

from hk_client.errors import SpecError
from hk_client.model.spec import load_spec
from hk_worker.engine import EngineError
from hk_worker.engine.states import initial_state
from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.on_grid import Grid, packet
from tests.worker.engine.running import assert_within, run
from tests.worker.engine.systems import LINE, STATES, reference

pytestmark = pytest.mark.usefixtures("no_referee")

DENSITIES = ["husimi", "sqrt_husimi", "optimal", "flow_adapted", "auto"]


@pytest.mark.parametrize("density", DENSITIES)
@pytest.mark.parametrize("name", STATES)
def test_expectations(name, density):
    grid, waves = reference(name)
    # Husimi pairs have no finite variance, and the optimal density's chains are slow.
    sizes = {"husimi": (1 << 14, 0.25), "optimal": (1 << 12, 0.15), "sqrt_husimi": (1 << 15, 0.05)}
    samples, precision = sizes.get(density, (1 << 14, 0.05))
    sampling = {"density": density, "samples": samples, "seed": 1}
    result = run(STATES[name] | {"observables": ["norm", "q1", "p1*p1"], "sampling": sampling})
    assert_matches(result["norm"], grid.mean(waves, 1.0), precision)
    for product in ("q1", "p1*p1"):
        assert_matches(result[product], grid.mean_weyl(waves, product), 2 * precision)


@pytest.mark.parametrize("density", ["auto", "sqrt_husimi"])
@pytest.mark.parametrize("name", STATES)
def test_autocorrelation(name, density):
    grid, waves = reference(name)
    sampling = {"density": density, "samples": 1 << 13, "seed": 1}
    result = run(STATES[name] | {"observables": ["autocorrelation"], "sampling": sampling})
    assert_matches(result["autocorrelation"], grid.autocorrelation(waves), 0.02)


@pytest.mark.parametrize("name", STATES)
def test_overlap_with_frozen_gaussians(name):
    job, (grid, _) = STATES[name], reference(name)
    points = np.random.default_rng(1).normal(0, 1.2, (2 * grid.dimension, 12))
    width = job.get("frozen_width", job["initial_state"]["width"])
    overlaps = [
        grid.inner(packet(grid.x, *np.split(z, 2), width, grid.epsilon), grid.initial()) for z in points.T
    ]
    np.testing.assert_allclose(np.exp(state_of(job).log_overlap(points)), overlaps, atol=1e-8)


def state_of(job):
    return initial_state(load_spec(job).resolved().problem())


@pytest.mark.parametrize(("quanta", "width"), [(1, 1.0), (12, 0.05), (40, 1.0), (40, 300.0)])
def test_hermite_samples_and_constant(quanta, width):
    """High and strongly squeezed states, whose Husimi densities have rings and fringes."""
    state = {"kind": "hermite", "q": [0.0], "p": [0.0], "width": width, "quanta": [quanta]}
    job = LINE | {"epsilon": 1.0, "initial_state": state, "frozen_width": 1.0}
    spread = np.sqrt(2 * quanta + 1) + 7
    x = Grid(job, spread / np.sqrt(width), 1000)
    rng = np.random.default_rng(1)
    q, p = (np.linspace(-1, 1, n) * spread * np.sqrt(1 + w) for w, n in ((1 / width, 300), (width, 2000)))
    windows = np.pi**-0.25 * np.exp(-0.5 * (x.axis - q[:, None]) ** 2) * x.initial().real * x.spacing
    size = np.abs(windows @ np.exp(-1j * np.outer(x.axis, p)))
    cell, engine = (q[1] - q[0]) * (p[1] - p[0]) / (2 * np.pi), state_of(job)
    assert (size**2).sum() * cell == pytest.approx(1, abs=1e-6)
    assert np.exp(engine.log_constant) == pytest.approx(size.sum() * cell, rel=3e-4)
    for exponent in (1, 2):
        squares, share = engine.draw(rng, 20000, exponent) ** 2, size**exponent / (size**exponent).sum()
        moments = [share.sum(axis=1) @ q**2, share.sum(axis=0) @ p**2]
        assert_within(squares.mean(axis=1), squares.std(axis=1) / np.sqrt(20000), moments)


@pytest.mark.parametrize("density", DENSITIES[1:])
def test_packets_from_far_apart_interfere(density):
    """They start 14 standard deviations apart, and so do all the pairs that make the fringes."""
    terms = [{"q": [3.5], "p": [0.0]}, {"coefficient": [0.0, 1.0], "q": [-3.5], "p": [0.0]}]
    job = {
        "epsilon": 0.5,
        "potential": {"kind": "harmonic", "omega": 1.0},
        "initial_state": {"kind": "superposition", "width": 1.0, "terms": terms},
        "observables": ["norm", "sin(14*q1)"],
        "time": {"step": 0.05, "end": 1.6, "output_every": 16},
        "sampling": {"density": density, "samples": 1 << 14, "seed": 1},
    }
    if density == "optimal":
        job["sampling"]["optimal_for"] = "norm"
    grid = Grid(job, 9, 256)
    fringes = grid.mean(grid.quantum(lambda x: x[0] ** 2 / 2), np.sin(14 * grid.axis))
    assert abs(fringes[0]) < 1e-9 and abs(fringes[-1]) > 0.4
    assert_matches(run(job)["sin(14*q1)"], fringes, 0.1)


def test_terms_that_all_but_cancel_are_refused():
    """Drawing from them would take for ever."""
    terms = [{"q": [1e-4], "p": [0.0]}, {"coefficient": [-1.0, 0.0], "q": [-1e-4], "p": [0.0]}]
    job = LINE | {
        "initial_state": {"kind": "superposition", "terms": terms},
        "observables": ["autocorrelation"],
    }
    with pytest.raises((EngineError, SpecError), match=r"initial_state\.terms.*cancel"):
        run(job)
