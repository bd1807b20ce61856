"""Whole jobs with a temperature or an operator at time 0, against sums over levels on a grid."""

from functools import cache

import numpy as np
import pytest

from hk_worker.engine.methods.exact import work
from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.levels import HOT, Levels
from tests.worker.engine.running import run
from tests.worker.engine.systems import PLANE, STATES, quadratic

A = "0.4 + 0.7*q1 + -0.3*p2 + 0.5*q1*p1"
CHOSEN = slice(14, 27, 2)
# In the plane the potential is quadratic, so every method gives the split operators' answer.
JOBS = {name: job for name, job in (STATES | HOT).items() if job["potential"] == PLANE["potential"]}


# For exact, each level takes as long as a whole pure job.
COOL = {
    "cool_plane": HOT["hot_plane"]
    | {"initial_state": HOT["hot_plane"]["initial_state"] | {"temperature": 0.2}}
}


@cache
def reference(name):
    """The observables of a job, and their answers."""
    grid = Levels((JOBS | COOL)[name], 7, 40, least=1e-5)
    waves = grid.propagated(A, lambda start: start.quantum(quadratic))
    marks = [np.isclose(grid.x[1], x) / grid.spacing for x in grid.axis[CHOSEN]]
    b = {
        "norm": lambda psi: psi,
        "p1*q2": lambda psi: grid.act("p1*q2", psi),
        "potential": lambda psi: quadratic(grid.x) * psi,
        "tanh(q1)": lambda psi: np.tanh(grid.x[0]) * psi,
    }
    answers = {f"c {text}": grid.correlation(waves, apply) for text, apply in b.items()}
    observables = [{"kind": "correlation", "name": f"c {text}", "a": A, "b": text} for text in b]
    density = {"kind": "density", "coordinate": 2, "grid": grid.part(CHOSEN)}
    answers["c density"] = np.transpose([grid.correlation(waves, mark.__mul__) for mark in marks])
    answers["q1"] = sum(w * grid.mean(plain, grid.x[0]) for w, plain, _ in waves)
    answers["autocorrelation"] = grid.autocorrelation_with(waves, 0.8 * np.arange(4))
    observables += [
        {"kind": "correlation", "name": "c density", "a": A, "b": density},
        "q1",
        {"kind": "autocorrelation", "operator": A},
    ]
    return observables, answers


@pytest.mark.parametrize(("name", "density"), [*((name, "auto") for name in JOBS), ("hot_plane", "saddle")])
def test_herman_kluk(name, density):
    observables, answers = reference(name)
    if name == "hermite_2d":  # it needs the most samples, and B does not depend on the state
        observables = [observables[1], observables[-1]]
    samples = 1 << {"hermite_2d": 16, "squeezed": 14}.get(name, 12)
    sampling = {"density": density, "samples": samples, "seed": 1}
    result = run(JOBS[name] | {"observables": observables, "sampling": sampling})
    for key in result:
        assert_matches(result[key], answers[key], 0.15)


@pytest.mark.parametrize("name", JOBS)
def test_wigner(name):
    """Its density is a mean over cells, and it has no autocorrelation."""
    observables, answers = reference(name)
    job = JOBS[name] | {"method": "wigner", "observables": observables[1:3]}
    result = run(job | {"sampling": {"samples": 1 << (17 if name == "hermite_2d" else 15), "seed": 1}})
    for key in result:
        assert_matches(result[key], answers[key], 0.06)


@pytest.mark.parametrize("name", ["hermite_2d", "superposition_2d", "cool_plane"])
def test_exact(name, monkeypatch):
    """The reference's own grid is coarse, and it leaves out levels too."""
    observables, answers = reference(name)
    if name in COOL:
        monkeypatch.setattr(work, "_LEFT_OUT", [(1e-5, 1.0)])
        observables = observables[-3:]
    result = run((JOBS | COOL)[name] | {"method": "exact", "observables": observables})
    for key in result:
        answer = answers[key]
        np.testing.assert_allclose(result[key].value, answer, atol=1e-3 * np.abs(answer).max(), err_msg=key)


def test_a_correlation_that_is_zero_by_its_formula_is_no_rare_event():
    job = {
        "method": "wigner",
        "potential": {"kind": "harmonic", "omega": 1},
        "initial_state": {"q": [1.0]},
        "observables": [{"kind": "correlation", "name": "c", "a": "0", "b": "0"}],
        "time": {"step": 0.05, "end": 1},
        "sampling": {"samples": 512, "seed": 1},
    }
    result = run(job)
    assert not result["c"].value.any()
    assert result.trusted.all() and not result.warnings
