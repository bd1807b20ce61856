"""Jobs that between them stress every term of the cost model."""

import json
from pathlib import Path

import numpy as np

import hk_client.examples
from hk_client import load_spec

TESTS = Path(__file__).parents[2]
SIX = ["norm", "q1", "p1", "kinetic", "potential", "energy"]


def chain(size, density="sqrt_husimi", every=1, steps=200, integrator="verlet", **changes):
    return {
        "epsilon": 0.01,
        "potential": {"kind": "henon_heiles", "sigma": 80**-0.5},
        "initial_state": {"q": [1.0] * size},
        "observables": SIX,
        "time": {"step": 0.2, "end": 0.2 * steps, "output_every": every, "integrator": integrator},
        "sampling": {"density": density},
    } | changes


def well(*observables, size=1, formula=None, **changes):
    formula = formula or " + ".join(f"q{j}^2/2 + 0.05*q{j}^4" for j in range(1, size + 1))
    time = {"step": 0.05, "end": 5, "output_every": 2}
    job = chain(size, epsilon=0.3, potential={"formula": formula}, time=time)
    return job | {"observables": list(observables)} | changes


def matrix(size):
    root = np.random.default_rng(size).normal(size=(size, size))
    return (np.eye(size) + 0.1 * root @ root.T / size).tolist()


def grid(kind, points):
    return {"kind": kind, "grid": {"min": -3, "max": 3, "points": points}}


def stored(path, **changes):
    return json.loads((TESTS / path).read_text()) | changes


def starter(name, **changes):
    (path,) = Path(hk_client.examples.__file__).parent.glob(f"{name}.*")
    return load_spec(path).model_dump(mode="json") | changes


MANY = [f"{x}{j}^{n}" for j in range(1, 65) for x in "qp" for n in range(1, 5)]
ALL_COUPLED = "sum(i=1..D, q[i]^2/2) + 0.001*sum(i=1..D, q[i]^2)^2"
HARMONIC = {"kind": "harmonic", "omega": 1}
DENSE_24 = {"kind": "quadratic", "hessian": matrix(24)}
CAT = {"terms": [{"q": [0.3 * k - 2], "p": [k % 3]} for k in range(16)]}

JOBS = {
    "main": chain(6),
    "chain_1": chain(1),
    "chain_2_sparse_output": chain(2, every=50),
    "chain_2_no_steps": chain(2, steps=0),
    "chain_6_fourth_order": chain(6, integrator="fourth_order"),
    "chain_12": chain(12),
    "chain_30_sparse_output": chain(30, every=25),
    "chain_64": chain(64, steps=20),
    "chain_64_sparse_output": chain(64, every=50),
    "all_coupled_20": chain(20, every=25, potential={"formula": ALL_COUPLED}, observables=["norm", "q1"]),
    "harmonic_64": chain(64, potential=HARMONIC, every=10),
    "harmonic_64_512_observables": chain(64, potential=HARMONIC, observables=MANY),
    "separable_64_512_observables": well(*MANY, size=64),
    "full_hessian_30": chain(30, every=10, potential={"kind": "quadratic", "hessian": matrix(30)}),
    "full_widths_16": chain(16, every=10, initial_state={"q": [1.0] * 16, "width": matrix(16)}),
    "high_powers": well("(q1 + p1 + q2)^8", "q1^12*p2^6", "cos(q1)*cos(3*q2)*exp(q1)", size=2),
    "functions": well("norm", formula="q1^2/2 + sin(q1)*exp(-q1^2) + log(2 + tanh(q1))"),
    "quadrature_1": well("1/(1 + q1^2)"),
    "quadrature_2": well("sqrt(4 + q1^2 + q2^2)", size=2),
    "quadrature_3": stored("faults/holds_all_workers.json", time={"step": 0.01, "end": 0.03}),
    "beyond_plane": well({"kind": "beyond_plane", "normal": [1]}),
    "density": well(grid("density", 200)),
    "large_output": stored("faults/large_output.json"),
    "hermite": well(*SIX, initial_state={"q": [1.0], "quanta": [10]}),
    "superposition": well(*SIX, initial_state=CAT),
    "superposition_autocorrelation": well("autocorrelation", initial_state=CAT),
    "thermal": stored("cases/thermal_1d.job.json"),
    "autocorrelation_6": chain(6, observables=["autocorrelation"]),
    "autocorrelation_30": chain(30, potential=HARMONIC, observables=["autocorrelation"]),
    "wavefunction_1": well(grid("wavefunction", 256)),
    "wavefunction_2": starter("wavefunction"),
    "time_averaged": starter("time_averaged"),
    "optimal": chain(6, "optimal", every=10),
    "flow_adapted_6": chain(6, "flow_adapted"),
    "flow_adapted_20": chain(20, "flow_adapted", every=25),
    "auto_1": stored("cases/anharmonic_1d.job.json", sampling={"density": "auto"}),
    "auto_2": chain(2, "auto"),
    "auto_6": chain(6, "auto"),
    "auto_20": chain(20, "auto", every=25),
    "auto_harmonic_24": chain(24, "auto", every=25, potential=DENSE_24),
    "auto_short_12": chain(12, "auto", steps=10),
    "auto_force_field": starter("force_field"),
    "auto_morse": starter("morse"),
    "flow_adapted_harmonic_24": chain(24, "flow_adapted", every=25, potential=DENSE_24),
    "thermal_autocorrelation_12": well(
        "autocorrelation", size=12, initial_state={"q": [1.0] * 12, "temperature": 0.3}
    ),
    "saddle_12": chain(12, "saddle", every=25),
    "wigner_6": chain(6, method="wigner"),
    "wigner_64_512_observables": chain(64, method="wigner", observables=MANY),
    "wigner_density": well(grid("density", 200), method="wigner"),
    "exact_1": starter("exact"),
    "exact_barrier": starter("barrier", method="exact"),
    "exact_1_small_epsilon": chain(1, method="exact", epsilon=0.001, steps=2000),
    "exact_2": well("norm", "energy", size=2, method="exact"),
    "exact_2_small_epsilon": chain(2, method="exact", epsilon=0.03, steps=100, every=10),
    "exact_3": chain(3, method="exact", epsilon=0.3, steps=20, every=10),
    "exact_thermal": stored("cases/thermal_1d.job.json", method="exact"),
    "exact_2_fast_packet": well(
        "q1", size=2, method="exact", initial_state={"q": [3.0, 0.0], "p": [0.0, 4.0]}
    ),
    "exact_3_longer": well("q1", size=3, method="exact", time={"step": 0.05, "end": 2, "output_every": 20}),
    "exact_morse": starter("morse", method="exact"),
    "thawed_6": chain(6, method="thawed"),
    "thawed_64": chain(64, method="thawed", every=10, observables=["autocorrelation"]),
}


def spec_of(name):
    job = JOBS[name]
    return load_spec(job | {"sampling": job.get("sampling", {}) | {"seed": 1}}).resolved()
