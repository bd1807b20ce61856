"""Functions, SymPy expressions and the spec's classes, against the same functions called with numbers."""

import functools
import json
import math
import pickle

import numpy as np
import pytest
import sympy
from scipy import special

from hk_client import SpecError, load_spec
from hk_client import spec as parts
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.quadratic import quadratic_part
from hk_client.model.kinds import METHODS
from hk_client.model.spec.schema import job_schema
from tests.client.spec.jobs import job, problem, refusal

Q, P = np.array([0.7, -0.4, 1.3]), np.array([0.2, 0.9, -1.1])
H = np.array([[2.0, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 3]])


def morse(r, depth=12, a=0.2):
    return depth * (1 - np.exp(-a * r)) ** 2


def unpacking(q):
    x, y, z = q
    return morse(x - y) - (y - z) / (x * z) - -(z**-2) + (-x) ** 3 + 2**y + np.e**x + x**z


def in_place(q):
    q -= 0.5
    forces = np.zeros_like(q)
    for j in range(len(q)):
        forces[j] += q[j] ** (j + 1)
    return forces.sum()


def bend(q):
    a, b = q - [1, 0, 0], np.asarray(q) + np.array([0, 2, 0])
    return np.arccos(np.dot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)) + np.linalg.norm(np.cross(a, b))


@pytest.mark.parametrize(
    "function",
    [
        unpacking,
        in_place,
        bend,
        lambda q: 0.5 * q @ H @ q + np.einsum("i,ij,j", q, H, q) + q.T.dot(H.dot(q)),
        lambda q: np.sum(morse(q[1:] - q[:-1])) + sum(np.cos(np.diff(q))) + np.prod(np.roll(q, 1) - q),
        lambda q: np.mean(np.abs(q) ** 2) + np.hypot(q[0], q[-1]) + np.polyval([1, 0, -2], q[1]),
        lambda q: np.linalg.norm(np.outer(q, q), axis=1).sum() + np.trace(np.diag(q)),
        lambda q: np.sum(special.erf(q) + np.log10(q**2) + np.arcsin(q / 2) + np.expm1(q) + np.square(q)),
        lambda q: np.exp(np.array([q[0], q[1]])).sum() + np.float32(0.5) * q[2] + np.power(q[0], 1.5),
        functools.partial(lambda k, q: k * q[0] ** 2, 3.0),
        lambda q: np.exp(np.append(q, 0)).sum() + np.vectorize(morse)(q).sum(),
        lambda q: 0,
    ],
)
def test_a_function_means_what_it_computes(function):
    spec = load_spec(job(3, potential=function, observables=["norm"]))
    sent = load_spec(json.loads(spec.model_dump_json()))
    assert evaluate(sent.problem().potential, Q) == pytest.approx(function(Q.copy()), rel=1e-12)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda q, p: q @ p, Q @ P),
        (lambda p, q: q[0] * p[1], Q[0] * P[1]),
        (lambda p: p[2], P[2]),
        (lambda x, y, z: x - y * z, Q[0] - Q[1] * Q[2]),
        (lambda x, y, px, py: x * py - y * px, Q[0] * P[1] - Q[1] * P[0]),
        (lambda q, k=2: k * q[0], 2 * Q[0]),
    ],
)
def test_an_observables_arguments_go_by_their_names(function, expected):
    assert evaluate(problem(3, observables=[function]).observables[0].symbol, Q, P) == pytest.approx(expected)


def test_observables_are_named_and_take_the_potentials_parameters():
    def dipole(q, k):
        return k[1] * q[0]

    potential = {"formula": lambda q, k: k @ q**2, "parameters": {"k": ["1 hartree", 3]}}
    spec = load_spec(job(potential=potential, observables=[dipole, lambda q, p: q[0] * p[1]]))
    assert spec.potential.formula == "k[1]*q1^2 + k[2]*q2^2"
    first, second = spec.problem().observables
    assert (first.name, evaluate(first.symbol, Q), second.name) == ("dipole", 3 * Q[0], "q1*p2")


def filled(q):
    terms = np.zeros(2)
    terms[0] = q[0]
    return terms.sum()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda q: q[0] if q[0] > 0 else 0, "branches"),
        (lambda q: 1 if q[0] == 0 else q[0], "branches"),
        (lambda q: np.where(q > 0, q, 0).sum(), "branches"),
        (lambda q: np.max(q), "branches"),
        (lambda q: np.arccos(np.clip(q[0], -1, 1)), "branches"),
        (lambda q: math.exp(q[0]), "np.exp for math.exp"),
        (lambda q: math.exp(q[:1]), "np.exp for math.exp"),
        (filled, "terms[0] = q[0]"),
        (lambda q: abs(q[0]), "not smooth"),
        (lambda q: q[0] ^ 2, "**"),
        (lambda q: q**2, "np.sum"),
        (lambda q: q[2], "counts from 0"),
        (lambda q: None, "returns nothing"),
        (lambda q: 1j * q[0], "complex"),
        (lambda q: special.j0(q[0]), "unknown function 'j0'"),
        (lambda q, p: q @ p, "momentum"),
        (lambda q, k: k * q[0], "a default"),
        (lambda q: q[0] if isinstance(q[0], float) else q[1], "other values"),
        (sympy.Piecewise((1, sympy.Symbol("x") > 0), (0, True)), "branches"),
        (sympy.I * sympy.Symbol("x"), "no real number"),
    ],
)
def test_what_cannot_be_traced_is_named(function, cause):
    path, message = refusal(job(potential=function))
    assert path == "potential"
    assert cause in message


def test_sympy():
    x, y, z, a, j = sympy.symbols("x q_2 z a j")
    value = (
        a * sympy.sech(x) ** 2 + sympy.acos(y) / z + sympy.Sum(x**j / j, (j, 1, 3)) + sympy.pi * sympy.exp(-z)
    )
    found = problem(
        3, potential={"formula": value, "parameters": {a: sympy.sqrt(2)}}, masses=sympy.Rational(1, 2)
    )
    expected = value.doit().subs(dict(zip((x, y, z, a), (*Q, 2**0.5), strict=True)))
    assert evaluate(found.potential, Q) == pytest.approx(float(expected), rel=1e-13)


def test_the_square_of_a_norm_is_a_polynomial():
    spec = load_spec(job(5, potential=lambda q: np.linalg.norm(q) ** 2))
    assert spec.potential.formula == "q1^2 + q2^2 + q3^2 + q4^2 + q5^2"


def test_shared_parts_are_written_once():
    def deep(q):
        s = q[0]
        for _ in range(30):
            s = np.sin(s) + 0.5 * s * np.cos(s)
        return s

    spec = load_spec(job(1, potential=deep))
    assert len(spec.potential.formula) < 2000
    assert evaluate(spec.problem().potential, Q) == pytest.approx(deep(Q), rel=1e-12)
    assert spec.problem().potential == spec.problem().potential


@pytest.mark.parametrize(
    ("text", "value"),
    [("1/m", 0.25), ("1 / a0", 0.5), ("1/a0", 1), ("sqrt(m)", 2), ("1/2", 0.5), ("2 a0", 2)],
)
def test_a_parameter_is_a_formula_unless_it_is_a_quantity(text, value):
    potential = {"formula": "k*x", "parameters": {"m": 4, "a0": 2, "k": text}}
    assert evaluate(problem(potential=potential).potential, [1, 0]) == value


@pytest.mark.parametrize("method", METHODS)
def test_every_method_checks_a_long_chain_of_shared_parts(method):
    def turned(a, b):
        for _ in range(40):
            a, b = 0.6 * a + 0.8 * b, 0.8 * a - 0.6 * b  # a reflection, so two of them cancel
        return a**2 + 2 * b**2 + a

    found = problem(method=method, potential=turned, time={"step": "auto", "end": 0.2})
    np.testing.assert_allclose(
        quadratic_part(found.potential, np.zeros(2), 2).hessian, [[2, 0], [0, 4]], atol=1e-12
    )


def test_the_classes_need_no_kind_and_keep_their_units():
    spec = parts.JobSpec(
        potential=parts.Expression(formula=lambda q: q[0] ** 2),
        initial_state=parts.GroundState(q=[0.1], potential=lambda x: (x - 1) ** 2),
        observables=["q1", parts.FormulaObservable(formula=lambda q, p: p[0])],
        time=parts.Time(step="0.001 fs", end="0.01 fs"),
    )
    assert spec.problem().state.q[0, 0] == pytest.approx(1)
    assert spec.observables[1].formula == "p1"
    assert pickle.loads(pickle.dumps(spec)).display.time == "fs"
    assert spec == load_spec(spec.model_dump(mode="json"))
    assert "epsilon = 1" in refusal(job(epsilon=0.1, time=parts.Time(step="1 fs", end=0)))[1]
    with pytest.raises(SpecError, match="did you mean 'depth'"):
        parts.Morse(dept=1, a=1)


def test_every_part_of_a_job_is_exported():
    assert set(job_schema()["$defs"]) <= set(parts.__all__)
