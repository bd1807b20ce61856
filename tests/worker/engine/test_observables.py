"""Each kind of observable, against the reference cases and wavefunctions on a grid."""

from functools import cache

import numpy as np
import pytest

from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.on_grid import Grid
from tests.worker.engine.running import assert_within, case, deviations, expected, run
from tests.worker.engine.systems import FUNCTIONS, PLANE, PRODUCTS, STATES, everything, quadratic, reference


@pytest.mark.parametrize("name", ["anharmonic_1d", "coupled_2d", "morse_excited_1d"])
def test_reference_cases(name):
    result = run(case(name, samples=1 << 15))
    assert np.abs(deviations(result, name)).max() < 4.5
    assert result["norm"].stderr.max() < 0.1


@pytest.mark.parametrize("name", ["anharmonic_1d", "coupled_2d", "morse_excited_1d", "henon_heiles_2d"])
def test_autocorrelation_of_reference_cases(name):
    samples = 1 << (16 if name == "anharmonic_1d" else 14)
    found = run(case(name, samples=samples, density="auto") | {"observables": ["autocorrelation"]})
    known = {key: np.array(values) for key, values in expected(name)["autocorrelation"].items()}
    assert_matches(found["autocorrelation"], known["real"] + 1j * known["imag"], 0.02, known["stderr"])


@cache
def solved():
    job, references = everything("superposition_2d")
    return run(job | {"sampling": {"density": "flow_adapted", "samples": 1 << 17, "seed": 1}}), references


@pytest.mark.parametrize(
    "name", [*PRODUCTS, *FUNCTIONS, "kinetic", "potential", "energy", "beyond", "density"]
)
def test_expectations_with_full_widths(name):
    result, references = solved()
    assert_matches(result[name], references[name], 0.1 if name in PRODUCTS[-2:] else 0.03)


def test_exponentials_of_momentum():
    """exp(i(a q + b p)) displaces the packet, and the Weyl order of q·cos(p) is (q cos p + cos p q)/2."""
    job = STATES["squeezed"] | {"observables": ["cos(0.7*q2 + 0.9*p2)", "q1*cos(p1)"]}
    grid, result = Grid(job, 7, 64), run(job | {"sampling": {"samples": 1 << 15, "seed": 1}})
    half, waves = np.exp(0.35j * grid.x[1]), grid.quantum(quadratic)
    shifted = [grid.inner(w, half * grid.in_momentum(np.exp(0.9j * grid.p[1]), half * w)) for w in waves]
    mixed = [grid.inner(w, grid.x[0] * grid.in_momentum(np.cos(grid.p[0]), w)) for w in waves]
    assert_matches(result["cos(0.7*q2 + 0.9*p2)"], np.real(shifted), 0.03)
    assert_matches(result["q1*cos(p1)"], np.real(mixed), 0.03)


@pytest.mark.parametrize("name", ["hermite_other_width", "superposition"])
def test_wavefunction_on_a_line(name):
    (grid, waves), chosen = reference(name), slice(50, 115, 4)
    observable = {"kind": "wavefunction", "grid": grid.part(chosen)}
    result = run(STATES[name] | {"observables": [observable], "sampling": {"samples": 1 << 14, "seed": 1}})
    assert_matches(result["wavefunction"], np.array(waves)[:, chosen], 0.02)


@pytest.mark.parametrize("name", ["squeezed", "hermite_2d", "superposition_2d"])
def test_wavefunction_on_a_plane(name):
    (grid, waves), first, second = reference(name), slice(24, 42, 3), slice(22, 42, 4)
    observable = {"kind": "wavefunction", "grid": [grid.part(first), grid.part(second)]}
    sampling = {"samples": 1 << (15 if name == "hermite_2d" else 13), "seed": 1}
    result = run(STATES[name] | {"observables": [observable], "sampling": sampling})
    assert_matches(result["wavefunction"], np.array(waves)[:, first, second], 0.03)


def test_observables_with_samples_of_their_own_in_one_job():
    """They share propagators and buffers, and a last, odd chunk leaves lanes unused."""
    state = {"kind": "gaussian", "q": [0.5, 0.0], "p": [0.0, 0.4]}
    job = PLANE | {"initial_state": state, "time": {"step": 0.05, "end": 2.05, "output_every": 2}}
    grid, chosen = Grid(job, 7, 64), slice(28, 37, 4)
    observables = [
        {"kind": "wavefunction", "grid": grid.part(chosen)},
        {"kind": "density", "grid": {"min": -7, "max": 7, "points": 129}},
        {"kind": "time_averaged_spectrum", "grid": {"min": -10, "max": 8, "points": 200}},
        "autocorrelation",
    ]
    result = run(job | {"observables": observables, "sampling": {"samples": 3001, "seed": 1}})
    waves, density = grid.quantum(quadratic), result["density_q1"]
    assert_matches(result["wavefunction"], np.array(waves)[:, chosen, chosen], 0.05)
    assert_matches(result["autocorrelation"], grid.autocorrelation(waves), 0.03)
    assert_within(density.value[:, :-1:2], density.stderr[:, :-1:2], grid.density(waves, 1), 1e-3)
    assert result["time_averaged_spectrum"].value.sum() * 18 / 199 == pytest.approx(1, abs=0.03)
