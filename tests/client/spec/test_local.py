"""Local derivatives, against SymPy's."""

import numpy as np
import pytest
import sympy

from hk_client.model.formula.local import derivatives
from hk_client.model.formula.nodes import FUNCTIONS
from hk_client.model.formula.parser import parse


@pytest.mark.parametrize("function", [*FUNCTIONS, "sech", "sqrt"])
def test_derivatives(function):
    text, point = f"q1*q3**2*{function}(q1*q2 + q1/3) - 1/q2", {"q1": 0.7, "q2": 0.4, "q3": -1.3}
    value, q = sympy.sympify(text), sympy.symbols("q1:4")
    exact = [value, [value.diff(x) for x in q], sympy.hessian(value, q).tolist()]
    expected = sympy.lambdify(q, exact, "math")(*point.values())
    for found, right in zip(derivatives(parse(text, 3), list(point.values())), expected, strict=True):
        np.testing.assert_allclose(found, right, rtol=1e-12)


def test_far_from_a_barrier_the_derivatives_vanish():
    assert derivatives(parse("sech(q1)^2", 1), [1000.0]).hessian == 0
