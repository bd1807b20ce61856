"""A small valid job for the tests to vary."""

from pathlib import Path

import pytest

from hk_client.errors import SpecError
from hk_client.model.spec import load_spec

ROOT = Path(__file__).parents[3]
CASES = sorted((ROOT / "tests" / "cases").glob("*.job.json"))
GRID = {"min": -1, "max": 1, "points": 5}


def job(dimension=2, **changes):
    return {
        "potential": {"kind": "harmonic", "omega": 1.0},
        "initial_state": {"kind": "gaussian", "q": [1.0] * dimension},
        "time": {"step": 0.1, "end": 1.0},
    } | changes


def problem(dimension=2, **changes):
    return load_spec(job(dimension, **changes)).problem()


def refusal(document):
    """The path and the message of the first fault."""
    with pytest.raises(SpecError) as caught:
        load_spec(document)
    path, message = caught.value.problems[0]
    assert str(caught.value).startswith(path)
    assert "\n" not in str(caught.value)
    return path, message


RICH = job(
    name="two modes",
    masses=["1 amu", 2000],
    potential={
        "kind": "expression",
        "formula": "sum(j=1..D, k[j]*q[j]^2) + c*tanh(q1)*q2",
        "parameters": {"k": ["1 eV/angstrom^2", 0.25], "c": -0.01},
    },
    initial_state={
        "kind": "superposition",
        "width": [[20, 1], [1, 30]],
        "terms": [
            {"coefficient": [1, 0], "q": [0.1, 0], "p": [0, 1]},
            {"coefficient": [0, 1], "q": [0, 0.2]},
        ],
    },
    observables=[
        "q",
        "energy",
        {"kind": "formula", "name": "stretch", "formula": "(q1 - r)^2", "parameters": {"r": 0.5}},
        {"kind": "beyond_plane", "normal": [1, -1], "offset": 0.1},
        {"kind": "density", "coordinate": 2, "grid": GRID},
        {"kind": "wavefunction", "grid": [GRID, GRID]},
        {"kind": "time_averaged_spectrum", "grid": {"min": 0, "max": "5000 cm^-1", "points": 7}},
    ],
    time={"step": "0.3 fs", "end": "10 fs", "output_every": 4, "integrator": "fourth_order"},
    sampling={
        "density": "optimal",
        "optimal_for": "stretch",
        "hmc": {"length": 5},
        "target_error": {"relative": 0.01, "observables": ["q"], "normalized": True},
    },
)
