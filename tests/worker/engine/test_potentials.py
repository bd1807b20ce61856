"""Values, gradients and Hessians in the compiled kernel, and the named potentials in real units."""

import numpy as np
import pytest
from scipy import constants, special

from hk_client.model.formula.nodes import FUNCTIONS
from hk_client.model.spec import load_spec
from hk_worker.engine.potentials import FormulaPotential
from hk_worker.engine.vector.program import Function
from tests.worker.engine.comparing import assert_matches
from tests.worker.engine.on_grid import Grid
from tests.worker.engine.running import run

BY_NAME = {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "erf": special.erf,
    "sqrt": np.sqrt,
    "sech": lambda x: 1 / np.cosh(x),
}
POINTS = np.random.default_rng(1).uniform(-1.5, 1.5, (2, 40))
TIME = {"step": 0.1, "end": 1.0}


def compiled(potential, dimension=2, **more):
    """q ↦ V, its gradient and the lower triangle of its Hessian, as rows."""
    job = {"potential": potential, "initial_state": {"q": [0.5] * dimension}, "observables": ["norm"]}
    problem = load_spec(job | {"time": TIME} | more).resolved().problem()
    entries = [(i, j) for i in range(dimension) for j in range(i + 1)]

    def formula(q):
        value, gradient, hessian = FormulaPotential(problem.potential, dimension).derivatives(q, [])
        return [value, *gradient, *(hessian.get(entry, 0.0) for entry in entries)]

    return Function(formula, dimension, 1 + dimension + len(entries))


def assert_derivatives(kernel, function):
    """By Cauchy's integral formula, on a small circle along each direction."""
    circle = 0.02 * np.exp(2j * np.pi * np.arange(16) / 16)

    def along(direction, order):
        values = function(*(POINTS[:, :, None] + np.array(direction)[:, None, None] * circle))
        return order * (values / circle**order).mean(axis=-1).real

    xx, yy = along([1, 0], 2), along([0, 1], 2)
    known = [function(*POINTS), along([1, 0], 1), along([0, 1], 1), xx, (along([1, 1], 2) - xx - yy) / 2, yy]
    np.testing.assert_allclose(kernel(POINTS), known, rtol=1e-9, atol=1e-9)


def test_every_function_is_listed_here():
    assert set(FUNCTIONS) <= set(BY_NAME)


@pytest.mark.parametrize("name", BY_NAME)
def test_derivatives_of_functions(name):
    shift = 2.0 if name in ("log", "sqrt") else 0.1
    kernel = compiled({"formula": f"1.7*{name}({shift} + 0.3*q1*q2 - 0.4*q2)"})
    assert_derivatives(kernel, lambda x, y: 1.7 * BY_NAME[name](shift + 0.3 * x * y - 0.4 * y))


@pytest.mark.parametrize("name", BY_NAME)
def test_functions_over_their_whole_range(name):
    sizes = np.concatenate([np.geomspace(1e-300, 1e6, 2000), np.linspace(0.01, 700, 2000)])
    x = np.concatenate([sizes, -sizes, [0.0, np.nan]])
    with np.errstate(all="ignore"):
        known = BY_NAME[name](x)
    found = compiled({"formula": f"{name}(q1)"}, 1)(x[None])[0]
    # Near its zeros the cosine is right to the rounding of 1, and the tangent divides by it.
    np.testing.assert_allclose(
        found, known, rtol=1e-11 if name == "tan" else 1e-14, atol=1e-15 if name == "cos" else 1e-300
    )


@pytest.mark.parametrize("formula", ["tanh(q1)", "exp(-q1^2)", "erf(q1)", "sech(q1)^2"])
def test_flat_tails_stay_finite_where_their_parts_overflow(formula):
    """A packet may travel far from a barrier."""
    x = np.array([[-5000.0, -800, -400, -200, 200, 400, 800, 5000]])
    np.testing.assert_allclose(compiled({"formula": formula}, 1)(x)[1:], 0, atol=1e-15)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("q1^7*q2**2 - q2/(3 + q1)^3", lambda x, y: x**7 * y**2 - y / (3 + x) ** 3),
        (
            "(2 + q1)^1.5*(2 + q2)^(-1/3) + (2 - q1)^0.1234",
            lambda x, y: (2 + x) ** 1.5 * (2 + y) ** (-1 / 3) + (2 - x) ** 0.1234,
        ),
        ("(2 + q1)^q2 + 3^q1", lambda x, y: (2 + x) ** y + 3**x),
        ("sqrt((q1 - 2)^2)*sqrt(-2*(q2 - 2))", lambda x, y: (2 - x) * np.sqrt(4 - 2 * y)),
        ("(1/(q1 - 2)^2)^0.5 + log((q2 - 2)^2)", lambda x, y: 1 / (2 - x) + 2 * np.log(2 - y)),
        ("sin(atan(q1))*exp(q2)^2.5*exp(-q1)", lambda x, y: x / np.sqrt(1 + x * x) * np.exp(2.5 * y - x)),
        ("-q1^2 - -q2 + 0*q1 + 2^-1", lambda x, y: 0.5 - x * x + y),
    ],
)
def test_powers_and_signs(formula, function):
    assert_derivatives(compiled({"formula": formula}), function)


def test_deeply_shared_parts_compile_without_being_written_out():
    def iterated(x, y):
        for _ in range(25):
            x = 0.6 * np.tanh(x) + 0.3 * x * np.cos(x / 2) + 0.1 * y / np.sqrt(4 + x**2)
        return x

    assert_derivatives(compiled(lambda x, y: iterated(x / 8, y / 8)), lambda x, y: iterated(x / 8, y / 8))


def test_inverse_functions_and_common_logarithms():
    kernel = compiled("asin(x/2)*acos(x*y/4) + log10(2 + y)")
    assert_derivatives(kernel, lambda x, y: np.arcsin(x / 2) * np.arccos(x * y / 4) + np.log10(2 + y))


def morse(x, y):
    a = np.array([0.8, 1.1]) * np.sqrt(np.array([1.3, 0.7]) / (2 * np.array([5.0, 3.0])))
    return 5 * (1 - np.exp(-a[0] * (x - 0.2))) ** 2 + 3 * (1 - np.exp(-a[1] * (y + 0.4))) ** 2


@pytest.mark.parametrize(
    ("potential", "function"),
    [
        (
            {"kind": "harmonic", "omega": [0.8, 1.1]},
            lambda x, y: (1.3 * 0.64 * x * x + 0.7 * 1.21 * y * y) / 2,
        ),
        (
            {"kind": "henon_heiles", "sigma": 0.3},
            lambda x, y: (
                (x * x + y * y) / 2 + 0.3 * (x * y * y - x**3 / 3) + 0.09 / 16 * (x * x + y * y) ** 2
            ),
        ),
        ({"kind": "morse", "depth": [5, 3], "omega": [0.8, 1.1], "center": [0.2, -0.4]}, morse),
        (
            {"kind": "morse", "depth": 2, "a": [0.5, -0.3]},
            lambda x, y: 2 * (1 - np.exp(-0.5 * x)) ** 2 + 2 * (1 - np.exp(0.3 * y)) ** 2,
        ),
        (
            {
                "kind": "quadratic",
                "hessian": [[2, 0.6], [0.6, 3]],
                "center": [1, 0],
                "gradient": [0.5, -1],
                "offset": 4,
            },
            lambda x, y: 4 + 0.5 * (x - 1) - y + (x - 1) ** 2 + 0.6 * (x - 1) * y + 1.5 * y * y,
        ),
        (
            {
                "kind": "polynomial",
                "center": [0, 0.3],
                "terms": [
                    {"coefficient": 0.7, "coordinates": [2, 1, 1]},
                    {"coefficient": -0.2, "coordinates": [2, 2, 2, 2]},
                    {"coefficient": 0.1, "coordinates": [1, 2, 1]},
                    {"coefficient": 3, "coordinates": []},
                ],
            },
            lambda x, y: 0.8 * x * x * (y - 0.3) - 0.2 * (y - 0.3) ** 4 + 3,
        ),
    ],
)
def test_named_kinds(potential, function):
    assert_derivatives(compiled(potential, masses=[1.3, 0.7]), function)


def test_a_molecule_in_real_units():
    """Iodine, against split operators in atomic units from SciPy's constants."""
    value = {name: entry[0] for name, entry in constants.physical_constants.items()}
    angstrom, femtosecond = 1e-10 / value["Bohr radius"], 1e-15 / value["atomic unit of time"]
    mass, depth = 63.45 / value["electron mass in u"], 1.55 / value["Hartree energy in eV"]
    omega = 21450 / value["hartree-inverse meter relationship"]
    plain = {
        "masses": mass,
        "initial_state": {"q": [0.08 * angstrom], "p": [0.0], "width": mass * omega},
        "time": {"step": femtosecond, "end": 240 * femtosecond, "output_every": 40},
    }
    result = run(
        {
            "masses": "63.45 amu",
            "potential": {
                "kind": "morse",
                "depth": "1.55 eV",
                "omega": "214.5 cm^-1",
                "center": "2.67 angstrom",
            },
            "initial_state": {"q": ["2.75 angstrom"], "width": mass * omega},
            "observables": [f"q1 - {2.67 * angstrom}", "potential", "kinetic", "autocorrelation"],
            "time": {"step": "1 fs", "end": "0.24 ps", "output_every": 40},
            "sampling": {"samples": 1 << 15, "seed": 1},
        }
    )
    grid = Grid(plain, 0.9, 128)
    potential = depth * (1 - np.exp(-omega * np.sqrt(mass / (2 * depth)) * grid.axis)) ** 2
    waves = grid.quantum(lambda x: potential)
    # Herman–Kluk itself is right to a part in a thousand here.
    assert_matches(result[f"q1 - {2.67 * angstrom}"], grid.mean(waves, grid.axis), 0.02, 2e-4)
    assert_matches(result["potential"], grid.mean(waves, potential), 0.02, 1e-3 * omega)
    assert_matches(result["kinetic"], grid.mean_kinetic(waves), 0.02, 1e-3 * omega)
    assert_matches(result["autocorrelation"], grid.autocorrelation(waves), 0.01, 1e-3)
