"""The formula parser, against Python's own arithmetic."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special

from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Number, children
from hk_client.model.formula.parser import parse

Q, P = (0.7, -0.4, 1.3), (0.2, 0.9, -1.1)
PARAMETERS = {"a": 1.5, "k": [2.0, 3.0, 5.0], "H": [[1.0, 2.0], [3.0, 4.0]], "ω": 0.5}
PARAMETERS |= {"b": "2*a", "c": [1.0, "b*x*k[1]"], "loop": "loop"}


def value(text):
    return float(evaluate(parse(text, 3, PARAMETERS), Q, P))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-q1^2", -0.49),
        ("2^3^2", 512),
        ("2**-1*q1", 0.35),
        ("1/2/q1", 1 / 1.4),
        ("q1 - q2 - -q3", 2.4),
        ("(q2^2)^0.5", 0.4),
        ("q1^q3", 0.7**1.3),
        ("Q1*P_2 + EXP(q[3])", 0.63 + math.exp(1.3)),
        ("−ω·q1² + q3⁻¹", -0.245 + 1 / 1.3),
        ("1.5d-1 + .5 + 2. + 1E1", 12.65),
        ("sech(q1) + ln(q3) + sqrt(a) + cos(pi)", 1 / math.cosh(0.7) + math.log(1.3) + 1.5**0.5 - 1),
        ("sum(j=1..D, k[j]*q[j])", 1.4 - 1.2 + 6.5),
        ("sum(j=1..D, q[j]*q[mod(j, D) + 1])", -0.28 - 0.52 + 0.91),
        ("sum(i=1..2, sum(j=i+1..2, H[i,j] + 10*H[j][i]))", 32),
        ("sum(j=1..D, j) * sum(j=2..1, q1)", 0),
        ("Exp[-q1^2] + e^(-q1) + np.exp(-q1) + math.pi", math.exp(-0.49) + 2 * math.exp(-0.7) + math.pi),
        ("sin^2(q1) + cos²(q1)", 1),
        ("½q₁² + ¼*q₂", 0.145),
        ("V = x - y*z + px", 1.42),
        ("V(r, s, t) = r - t", -0.6),
        (
            "asin(x) + arccos(y) + acos(-1) + log10(z)",
            math.asin(0.7) + math.acos(-0.4) + math.pi + math.log10(1.3),
        ),
        (
            "atanh(x) + acosh(z) + log2(z) + erfc(y)",
            math.atanh(0.7) + math.acosh(1.3) + math.log2(1.3) + math.erfc(-0.4),
        ),
        ("r = x - y; s = r^2; s*a", 1.815),
        ("s*a; s = r^2; r = x - y", 1.815),
        ("r = x - y\ns = r\n(s + 1)*2", 4.2),
        ("V = r\n  - 1\nr = x", -0.3),
        ("x = q2 + 1; x", 0.6),
        ("bond(j) = q[j+1] - q[j]; f(a) = a^2; sum(j=1..D-1, f(bond(j)))", 1.21 + 2.89),
        ("b*c[2]", 3 * 4.2),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("q1 + ▸q4", "there is no q4"),
        ("▸q0", "count from 1"),
        ("2▸q1", "operator is missing"),
        ("0▸,5*q1", "decimal comma"),
        ("(q1 + 1▸", "expected ')'"),
        ("q1 * ▸", "found the end"),
        ("1 + ▸A*q1", "did you mean 'a'"),
        ("▸expp(q1)", "unknown function"),
        ("▸abs(q1)", "not smooth"),
        ("▸k*q1", "needs an index"),
        ("▸k[4]", "count from 1 to 3"),
        ("q[▸1.5]", "whole number"),
        ("q[▸q1]", "whole number"),
        ("sum(▸2, q1)", "write a sum as"),
        ("▸sum(a=1..2, q1)", "already has a meaning"),
        ("sum(j=1..2, q[j]) + ▸j", "unknown name"),
        ("q1▸/(a - a)", "division by zero"),
        ("▸log(-a)", "not a finite real"),
        ("9^9▸^9^9", "not a finite real"),
        ("▸1e999", "too large"),
        ("q1▸^65", "limit of ±64"),
        ("(q1^9)▸^9", "limit of ±64"),
        ("q1▸.real", "no meaning"),
        ("▸e^2/q1", "exp(1)"),
        ("sin▸^-1(q1)", "inverse function"),
        ("▸atan2(y, x)", "acos"),
        ("q1\n▸q2", "operator is missing"),
        ("r = x; ▸r = y; r", "defined twice"),
        ("r = s; s = ▸r; r", "defined by itself"),
        ("▸loop", "defined by itself"),
        ("▸a = 1; a*x", "a parameter already"),
        ("r = x; ▸s = y", "call that one V"),
        ("r = x\n▸s = y\n-r", "call that one V"),
        ("f(r) = r; ▸f*2", "f(r)"),
        ("__import__(▸'os')", "no meaning"),
        ("(" * 40 + "▸(q1" + ")" * 41, "nested more than 40"),
    ],
)
def test_errors_point_at_their_place(text, cause):
    with pytest.raises(FormulaError) as caught:
        value(text.replace("▸", ""))
    assert cause in str(caught.value)
    assert f"at character {text.index('▸') + 1}:" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("q1+" * 20_000 + "1", "limit is 50,000"), ("sum(i=1..1e9, sum(j=2..1, 1))", "over 100,000 operations")],
)
def test_size_is_bounded(text, cause):
    with pytest.raises(FormulaError, match=cause):
        value(text)


def test_a_parameter_called_d_never_ends_a_sum():
    assert evaluate(parse("D*q1", 3, {"D": 2.0}), Q) == 1.4
    with pytest.raises(FormulaError, match="rename the parameter"):
        parse("sum(j=1..D, D*q[j])", 3, {"D": 2.0})


def test_doubling_by_named_parts_stays_small():
    text = "s0 = x + y; " + "".join(f"s{n + 1} = s{n} + s{n}; " for n in range(60)) + "s60"
    assert value(text) == pytest.approx(0.3 * 2**60)


def test_x_names_a_coordinate_only_where_nothing_else_does():
    assert evaluate(parse("x*y", 2, {"x": 2.0}), Q) == -0.8
    with pytest.raises(FormulaError, match="only for D ≤ 3"):
        parse("x", 4)


def test_shape_does_not_depend_on_values():
    def shape(node):
        return node.label if isinstance(node, Number) else (type(node), *map(shape, children(node)))

    text = "a*q1^2 + (b - a)*q2 + exp(b*q1) + a*b"
    shapes = {shape(parse(text, 2, {"a": a, "b": b})) for a, b in [(0, 0), (1, 1), (0.3, -1)]}
    assert len(shapes) == 1


def test_erf_of_complex_numbers():
    z = np.random.default_rng(1).uniform(-4, 4, (1, 500, 2)) @ [1, 1j]
    np.testing.assert_allclose(evaluate(parse("erf(q1)", 1), z), special.erf(z[0]), rtol=1e-12)


FUNCTIONS = ["exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "asinh", "erf"]
formulas = st.recursive(
    st.sampled_from(["q1", "q2", "q3", "p1", "a", "2.0", "0.3"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})**{}".format, inner, st.sampled_from(["2", "3", "-1", "0.5"])),
        st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "-", ""]), inner),
    ),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(formulas)
def test_random_formulas_mean_what_they_mean_in_python(text):
    def python(nudge):
        names = {"q1": Q[0], "q2": Q[1], "q3": Q[2], "p1": P[0], "a": 1.5}
        return eval(text, vars(math) | {name: x + nudge for name, x in names.items()})

    try:
        expected, nearby = float(python(0)), float(python(1e-12))
    except (ArithmeticError, ValueError, TypeError):
        assume(False)
    assume(math.isclose(expected, nearby, rel_tol=1e-7))  # Where rounding decides, neither is right.
    assert value(text) == pytest.approx(expected, rel=1e-8, abs=1e-7)


PIECES = [
    *"+-*/^()[],=. ²0129",
    "..",
    "sum(",
    "j=1..",
    "mod(",
    "exp(",
    "q",
    "q1",
    "p",
    "k",
    "H",
    "j",
    "D",
    "1e308",
]


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.lists(st.sampled_from(PIECES) | st.characters(), max_size=14).map("".join))
def test_any_text_gives_a_tree_or_one_printable_line(text):
    try:
        node = parse(text, 3, PARAMETERS)
    except FormulaError as error:
        assert str(error).isprintable()
        assert "at character" in str(error)
    else:
        assert evaluate(node, Q, P).shape == ()
