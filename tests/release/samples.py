"""Small jobs that between them use every method, density, state and observable of the first release."""

import hashlib

import numpy as np

_WELL = {
    "epsilon": 0.3,
    "masses": 1.3,
    "potential": {"kind": "expression", "formula": "q1^2/2 + 0.02*q1^3 + 0.01*q1^4"},
    "initial_state": {"q": [0.9], "p": [0.3], "width": 1.2},
    "observables": ["norm", "q1", "energy"],
    "time": {"step": 0.1, "end": 3, "output_every": 10},
}
_HERMITE = {"initial_state": {"q": [0.8], "p": [-0.5], "width": 1.2, "quanta": [2]}}
_CAT = {"initial_state": {"width": 1.2, "terms": [{"q": [1.4]}, {"q": [-0.2], "coefficient": [0.3, 0.6]}]}}
_GRID = {"min": -2, "max": 2, "points": 5}


def _chain(dimension, **changes):
    return {
        "epsilon": 0.01,
        "potential": {"kind": "henon_heiles", "sigma": 0.1118033989},
        "initial_state": {"q": [1.0] * dimension},
        "observables": ["norm", "q1", "p1", "kinetic", "potential", "energy"],
        "time": {"step": 0.2, "end": 8, "output_every": 20},
    } | changes


def _job(system, density="sqrt_husimi", **sampling):
    return system | {"sampling": {"density": density, "samples": 512, "seed": 7} | sampling}


def _with(*observables, **changes):
    return _WELL | {"observables": list(observables)} | changes


JOBS = {
    "main": _job(_chain(6, time={"step": 0.2, "end": 40})),
    "tiles": _job(_chain(12)),
    "fourth_order": _job(_chain(2, time={"step": 0.4, "end": 4, "integrator": "fourth_order"})),
    "husimi": _job(_WELL, "husimi"),
    "weighted": _job(_WELL, estimator="weighted"),
    "optimal": _job(_WELL, "optimal"),
    "optimal_for": _job(_WELL | _HERMITE, "optimal", optimal_for="q1", reference="sqrt_husimi"),
    "flow_adapted": _job(_chain(2), "flow_adapted"),
    "auto_chain": _job(_chain(6), "auto"),
    "auto_blocks": _job(_with("norm", "q1", time={"step": 0.1, "end": 60, "output_every": 200}), "auto"),
    "hermite": _job(_WELL | _HERMITE | {"frozen_width": 2.0}),
    "superposition": _job(_WELL | _CAT),
    "morse": _job(_WELL | {"potential": {"kind": "morse", "depth": 12, "omega": 1}}),
    "quadrature": _job(_with("1/(1 + q1^2)", "cos(q1)")),
    "grids": _job(_with({"kind": "density", "grid": _GRID}, {"kind": "beyond_plane", "normal": [1]})),
    "autocorrelation": _job(_with("autocorrelation"), "husimi"),
    "wavefunction": _job(_with({"kind": "wavefunction", "grid": _GRID})),
    "time_averaged": _job(
        _with(
            {"kind": "time_averaged_spectrum", "grid": {"min": 0, "max": 2, "points": 9}},
            time={"step": 0.1, "end": 10},
        ),
        "husimi",
    ),
    "wigner": _job(_with("q1", "energy", {"kind": "density", "grid": _GRID}, method="wigner")),
    "wigner_superposition": _job(_WELL | _CAT | {"method": "wigner"}),
    "exact": _job(_with("norm", "q1", "energy", "autocorrelation", method="exact")),
}


def fingerprint(result):
    """The values of a result document, in brief, and a digest of all their bits."""
    found, digest = {}, hashlib.sha256()
    for name, entry in result["observables"].items():
        values = np.ravel(entry["value"] if "value" in entry else entry["real"])
        chosen = np.linspace(0, len(values) - 1, 3).astype(int)
        found[name] = {"value": values[chosen].tolist(), "stderr": np.ravel(entry["stderr"])[chosen].tolist()}
        digest.update(values.tobytes())
    return {"observables": found, "digest": digest.hexdigest()[:16]}
