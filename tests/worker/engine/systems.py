"""Small jobs in which no number is 1 and no matrix commutes with another, so that a missing factor shows."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from tests.worker.engine.on_grid import Grid

HESSIAN = np.array([[1.3, 0.4], [0.4, 0.9]])
WIDTH = [[1.5, -0.4], [-0.4, 0.9]]
FROZEN_WIDTH = [[1.1, 0.3], [0.3, 1.4]]

_COMMON = {"epsilon": 0.6, "time": {"step": 0.1, "end": 2.4, "output_every": 8}}
LINE = _COMMON | {
    "masses": 1.3,
    "potential": {"kind": "expression", "formula": "q1^2/2 + 0.02*q1^3 + 0.01*q1^4"},
}
PLANE = _COMMON | {"masses": [1.3, 0.8], "potential": {"kind": "quadratic", "hessian": HESSIAN.tolist()}}

_CENTRE = {"q": [0.9, -0.4], "p": [0.3, 0.6]}
_HERMITE = {"kind": "hermite", "q": [0.8], "p": [-0.5], "width": 1.2, "quanta": [3]}
_LINE_TERMS = [
    {"coefficient": [1.0, 0.0], "q": [1.4], "p": [0.3]},
    {"coefficient": [-0.3, 0.6], "q": [0.2], "p": [-0.8]},
    {"coefficient": [0.2, -0.4], "q": [-1.0], "p": [0.5]},
]
_PLANE_TERMS = [_CENTRE, {"coefficient": [0.4, -0.7], "q": [0.1, 0.5], "p": [0.9, -0.2]}]

STATES = {
    "squeezed": PLANE
    | {"initial_state": {"kind": "gaussian", "width": WIDTH, **_CENTRE}, "frozen_width": FROZEN_WIDTH},
    "hermite": LINE | {"initial_state": _HERMITE},
    "hermite_other_width": LINE | {"initial_state": _HERMITE, "frozen_width": 2.1},
    "hermite_2d": PLANE
    | {
        "initial_state": {"kind": "hermite", "width": [1.5, 0.9], "quanta": [1, 2], **_CENTRE},
        "frozen_width": [1.1, 1.4],
    },
    "superposition": LINE | {"initial_state": {"kind": "superposition", "width": 1.2, "terms": _LINE_TERMS}},
    "superposition_2d": PLANE
    | {
        "initial_state": {"kind": "superposition", "width": WIDTH, "terms": _PLANE_TERMS},
        "frozen_width": FROZEN_WIDTH,
    },
}


def quadratic(x):
    return 0.5 * np.einsum("i...,ij,j...->...", x, HESSIAN, x)


@cache
def reference(name):
    """A grid for one of the states, and on it the Herman–Kluk waves at the output times."""
    job = STATES[name]
    if job["potential"] == LINE["potential"]:
        grid = Grid(job, 8, 160)
        return grid, grid.herman_kluk(Polynomial([0, 0, 0.5, 0.02, 0.01]), 7.5, 101)
    grid = Grid(job, 7, 64)
    return grid, grid.quantum(quadratic)


PRODUCTS = ["q2", "p1", "q1*p1", "q1*p2", "q1*q1*p1*p1", "q2*q2*q2*p2", "q1*q2*p1*p2"]
FUNCTIONS = {
    "exp(0.4*q1 - 0.3*q2 + 0.2)": lambda x: np.exp(0.4 * x[0] - 0.3 * x[1] + 0.2),
    "q1^2*sin(q1 - 0.5*q2)": lambda x: x[0] ** 2 * np.sin(x[0] - 0.5 * x[1]),
    "cos(q2)^2*cosh(q1/2) - sinh(q2/3)": lambda x: np.cos(x[1]) ** 2 * np.cosh(x[0] / 2) - np.sinh(x[1] / 3),
    "(q1 - q2 - 0.7)^4": lambda x: (x[0] - x[1] - 0.7) ** 4,
}


def everything(name):
    """A job in the plane with each kind of expectation value, and the right answers."""
    (grid, waves), chosen = reference(name), slice(22, 43)
    answers = {product: grid.mean_weyl(waves, product) for product in PRODUCTS}
    answers |= {formula: grid.mean(waves, function(grid.x)) for formula, function in FUNCTIONS.items()}
    answers |= {"kinetic": grid.mean_kinetic(waves), "potential": grid.mean(waves, quadratic(grid.x))}
    answers["energy"] = answers["kinetic"] + answers["potential"]
    observables = [
        *answers,
        {"kind": "beyond_plane", "name": "beyond", "normal": [2.0, -1.0], "offset": 0.7},
        {"kind": "density", "name": "density", "coordinate": 2, "grid": grid.part(chosen)},
    ]
    answers |= {"beyond": grid.beyond(waves, [2.0, -1.0], 0.7), "density": grid.density(waves, 2)[:, chosen]}
    return STATES[name] | {"observables": observables}, answers
