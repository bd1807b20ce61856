"""Expansions add up to the formula that they came from."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import expand, expansion_budget, is_affine, slopes
from hk_client.model.formula.nodes import Variable
from hk_client.model.formula.ordering import products
from hk_client.model.formula.parser import parse

Q, P = np.random.default_rng(2).uniform(-0.6, 0.6, (2, 5, 6))


def formulas(*leaves):
    return st.recursive(
        st.sampled_from(["q1", "q2", "p1", "p2", "0.7", "(q1 - 2*q5 + 1)", "tanh(q4)", *leaves]),
        lambda inner: st.one_of(
            st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
            st.builds("({})^{}".format, inner, st.integers(0, 2)),
        ),
        max_leaves=7,
    )


@settings(derandomize=True, deadline=None, max_examples=250)
@given(formulas("1/exp(q3 - 1)", "sqrt(exp(-3*q1))", "sin(2*q1)", "cos(q1 + p2)", "sinh(q2)", "cosh(q2/2)"))
def test_terms_and_rest_add_up(text):
    node = parse(text, 5)
    expansion = expand(node)
    total = sum(evaluate(rest.node, Q, P) for rest in expansion.rest)
    for term in expansion.terms:
        assert all(is_affine(x) for x, _ in term.powers) and all(is_affine(x) for _, x in term.exponent)
        powers = math.prod(evaluate(x, Q, P) ** n for x, n in term.powers)
        total = total + term.coefficient * powers * np.exp(
            sum(c * evaluate(x, Q, P) for c, x in term.exponent)
        )
    np.testing.assert_allclose(total, evaluate(node, Q, P), rtol=1e-9, atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(formulas())
def test_ordered_products_add_up(text):
    node, total = parse(text, 5), 0
    for product in products(node, expansion_budget()):
        own, other = (Q, P) if product.kind == "q" else (P, Q)
        total += evaluate(product.function, own, own) * other[list(product.indices)].prod(axis=0)
    np.testing.assert_allclose(total, evaluate(node, Q, P), rtol=1e-9, atol=1e-9)


def test_an_affine_factor_stays_whole():
    (term,) = expand(parse("3*(2*(q1 - q2/4 - 100))^4", 2)).terms
    ((factor, n),) = term.powers
    assert (term.coefficient, n) == (48, 4)
    assert slopes(factor) == {Variable("q", 0): 1, Variable("q", 1): -0.25}


def test_terms_do_not_depend_on_values():
    counts = {len(expand(parse("a*(1 - exp(-a*q1))^2 + (1 - a)*q1", 1, {"a": a})).terms) for a in (0, 1, 2)}
    assert counts == {4}


@pytest.mark.parametrize(
    ("text", "coordinates"),
    [
        ("2*sum(j=1..3, tanh(q[j]))", [(0,), (1,), (2,)]),
        ("tanh(q1)*sum(j=2..5, q[j]^2)", [(0, 1), (0, 2), (0, 3), (0, 4)]),
        ("(1 - cos(q1))/q1^2", [(0,)]),
        ("q1^2 + exp(-q1*q2*q3*q4)", [(0, 1, 2, 3)]),
    ],
)
def test_the_rest_holds_few_coordinates(text, coordinates):
    assert [rest.coordinates for rest in expand(parse(text, 5)).rest] == coordinates


@pytest.mark.parametrize(
    "text",
    [
        "sum(j=1..D, q[j]^2)^20",
        "sum(j=1..D, tanh(q[j]))^20",
        "sum(j=1..3000, tanh(j*q1))*exp(sum(j=1..3000, j*q2*q3*q4))",
    ],
)
def test_size_is_bounded(text):
    with pytest.raises(FormulaError, match="100,000 products"):
        expand(parse(text, 64))
