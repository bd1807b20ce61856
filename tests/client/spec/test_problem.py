"""The numbers that a spec stands for."""

import json

import numpy as np
import pytest

from hk_client.model import units
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.problem import Plugin
from hk_client.model.spec import load_spec, parse_spec
from tests.client.spec.jobs import CASES, RICH, job, problem

q1, q2, q3 = Q = np.random.default_rng(3).normal(size=(3, 7))
MASSES = np.array([1.0, 2.0, 3.0])
HESSIAN = np.array([[2, 0.5, 0], [0.5, 3, -1], [0, -1, 4]])


def bond(x, y):
    return 0.3 * (x * y**2 - x**3 / 3) + 0.09 / 16 * (x**2 + y**2) ** 2


@pytest.mark.parametrize(
    ("potential", "expected"),
    [
        ({"kind": "harmonic", "omega": [1, 2, 0]}, q1**2 / 2 + 4 * q2**2),
        ({"kind": "henon_heiles", "sigma": 0.3}, (Q**2).sum(0) / 2 + bond(q1, q2) + bond(q2, q3)),
        ({"kind": "morse", "depth": 5, "a": 0.2, "center": 1}, (5 * np.expm1(0.2 - 0.2 * Q) ** 2).sum(0)),
        (
            {"kind": "quadratic", "hessian": HESSIAN, "center": 1, "gradient": [0, 2, 0], "offset": -3},
            ((Q - 1) * (HESSIAN @ (Q - 1))).sum(0) / 2 + 2 * (q2 - 1) - 3,
        ),
        (
            {
                "kind": "polynomial",
                "center": [0, 0, 2],
                "terms": [
                    {"coefficient": 2, "coordinates": [3, 1, 3]},
                    {"coefficient": 7, "coordinates": []},
                ],
            },
            2 * q1 * (q3 - 2) ** 2 + 7,
        ),
        ({"formula": "r*q2", "parameters": {"r": "1 angstrom"}}, q2 * units.unit_size("angstrom")),
        ({"formula": 0}, 0 * q1),
    ],
)
def test_potentials(potential, expected):
    np.testing.assert_allclose(
        evaluate(problem(3, masses=MASSES, potential=potential).potential, Q), expected
    )


def test_a_morse_mode_has_its_harmonic_frequency():
    node = problem(3, masses=MASSES, potential={"kind": "morse", "depth": 9, "omega": [3, 2, 1]}).potential
    curvature = (evaluate(node, 1e-4 * np.eye(3)) + evaluate(node, -1e-4 * np.eye(3))) / 1e-8
    np.testing.assert_allclose(np.sqrt(curvature / MASSES), [3, 2, 1], rtol=1e-6)


def test_a_plugin_gets_its_parameters_in_atomic_units():
    found = problem(potential={"kind": "plugin", "name": "water", "parameters": {"r": ["2 bohr", 3]}})
    assert found.potential == Plugin("water", {"r": [2.0, 3.0]})


def test_a_superposition_is_normalized():
    terms = [{"coefficient": 2, "q": 0.3, "p": 1}, {"coefficient": 1 - 3j, "q": -0.4, "p": 0.2}]
    state = problem(epsilon=0.5, initial_state={"width": 1.7, "terms": terms}).state
    x = np.linspace(-8, 8, 801) - state.q
    wave = state.coefficients @ np.exp((-1.7 * x**2 / 2 + 1j * state.p * x) / 0.5)
    assert (abs(wave) ** 2).sum() * 0.02 * np.sqrt(1.7 / (0.5 * np.pi)) == pytest.approx(1, abs=1e-12)
    assert state.coefficients[1] / state.coefficients[0] == pytest.approx(0.5 - 1.5j)


def test_observables():
    own = {"formula": "r*q1", "parameters": {"r": 5}}
    found = problem(
        3,
        masses=MASSES,
        potential={"formula": "r*q1^2", "parameters": {"r": 2}},
        observables=["Energy", "potential", "P", "p2", "r*q2", own],
    ).observables
    assert [o.name for o in found] == ["energy", "potential", "p1", "p2", "p3", "r*q2", "r*q1"]
    assert [o.with_potential for o in found[:3]] == [True, True, False]
    assert found[1].symbol is None
    np.testing.assert_allclose(evaluate(found[0].symbol, 0 * Q, Q), (0.5 / MASSES) @ Q**2)
    np.testing.assert_allclose([evaluate(o.symbol, Q) for o in found[-2:]], [2 * q2, 5 * q1])
    assert found[-1].symbol.factors[0].label != found[-2].symbol.factors[0].label


@pytest.mark.parametrize(
    ("end", "outputs", "rounded"),
    [(0, [0], False), (0.3, [0, 3], False), (0.8, [0, 4, 8], False), (0.97, [0, 4, 8, 10], True)],
)
def test_output_times(end, outputs, rounded):
    found = problem(time={"step": 0.1, "end": end, "output_every": 4})
    assert found.output_steps.tolist() == outputs
    assert found.output_size == 2 * len(outputs)
    assert ["rounded to 1 (10 steps)" in note for note in found.notes] == [True] * rounded


@pytest.mark.parametrize("source", [*CASES, RICH, job(64, potential={"kind": "henon_heiles", "sigma": 0.1})])
def test_a_resolved_spec_survives_storage(source):
    spec = load_spec(source)
    resolved = spec.resolved()
    stored = parse_spec(json.dumps(resolved.model_dump(mode="json"), sort_keys=True))
    assert stored == resolved == stored.resolved()
    before, after = spec.problem(), stored.problem()
    assert before.potential == after.potential
    assert before.notes == load_spec(spec.document()).problem().notes
    assert [(o.name, o.symbol) for o in before.observables] == [(o.name, o.symbol) for o in after.observables]


def test_defaults():
    spec = load_spec(job(initial_state={"q": [1, 2], "width": [3, 4]}, sampling={"target_error": 0.01}))
    first, second = spec.resolved(), spec.resolved()
    assert first.sampling.seed != second.sampling.seed
    assert first.sampling.seed < 2**53
    assert (first.frozen_width, first.observables) == ((3, 4), ("norm", "energy"))
    assert first.sampling.target_error.absolute == 0.01
    assert load_spec(RICH).resolved().sampling.target_error.observables == ("q1", "q2")
