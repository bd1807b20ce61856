"""The cut through a potential that the editor shows."""

import numpy as np
import pytest

from hk_client.model.cut import cut
from hk_client.model.spec import load_spec


def found(formula, state, axis=0):
    job = {"potential": {"formula": formula}, "initial_state": state, "time": {"step": 0.1, "end": 1}}
    problem = load_spec(job | {"epsilon": 0.5, "masses": 2}).problem()
    return cut(problem, problem.potential, axis)


def test_a_cut_goes_through_the_packet_and_past_both_turning_points():
    line = found("q1^2*q2^2", {"q": [2, 3], "p": [5, 8], "width": [1, 4]}, axis=1)
    np.testing.assert_allclose(line.potential, 4 * line.q**2)
    np.testing.assert_allclose(line.packet, np.exp(-8 * (line.q - 3) ** 2), atol=1e-12)
    assert line.energy == 36 + 16
    assert -6 < line.q[0] < -(13**0.5) and 13**0.5 < line.q[-1] < 6


def test_the_other_well_is_in_view():
    assert found("(q1^2 - 4)^2", {"q": [-2], "width": 2}).q[-1] > 2.5


@pytest.mark.parametrize(
    ("state", "variance"),
    [({"kind": "hermite", "quanta": [2]}, 5 / 8), ({"temperature": 1}, 1 / 8 / np.tanh(0.25))],
)
def test_the_packet_has_the_states_variance(state, variance):
    line = found("q1^2", {"q": [0], "width": 2} | state)
    moments = [np.trapezoid(line.packet * line.q**n, line.q) for n in (0, 2)]
    assert moments[1] / moments[0] == pytest.approx(variance, rel=0.01)
