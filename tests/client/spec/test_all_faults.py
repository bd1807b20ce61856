"""A refusal lists the faults of all parts, and none that follow from another."""

import json

import pytest

from hk_client.errors import SpecError
from hk_client.model.spec import parse_spec

SOUND = {
    "potential": {"formula": "k*q1^2", "parameters": {"k": 1}},
    "initial_state": {"q": [1]},
    "observables": ["norm", "k*q1"],
    "time": {"step": 0.1, "end": 1},
    "sampling": {"target_error": {"absolute": 0.1, "observables": ["norm"]}},
}
SPECTRUM = {"kind": "time_averaged_spectrum", "grid": {"min": 0, "max": 20, "points": 9}}


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        (
            {
                "potential": {"formula": "k*q1^", "parameters": {"k": 1}},
                "observables": ["q7", "norm", "k*q1", "sinn(q1)"],
                "time": {"step": -1, "end": 1},
                "colour": "red",
            },
            {"potential.formula", "observables[0]", "observables[3]", "time.step", "colour"},
        ),
        ({"time": {"stepp": 0.1, "end": 1}, "masses": [1, 2]}, {"time.stepp", "masses"}),
        ({"potential": {"formula": "k*q1^2", "parameters": {"k": "1 parsec"}}}, {"potential.parameters.k"}),
        ({"time": {"step": 0, "end": 1}, "observables": ["norm", SPECTRUM]}, {"time.step"}),
        ({"observables": ["nrom"]}, {"observables[0]"}),
        ({"initial_state": 3, "method": "magic"}, {"initial_state", "method"}),
        ({"epsilon": "one", "masses": "2 amu"}, {"epsilon"}),
    ],
)
def test_every_fault_is_listed_once(changes, fields):
    with pytest.raises(SpecError) as error:
        parse_spec(json.dumps(SOUND | changes))
    assert sorted(field for field, _ in error.value.problems) == sorted(fields)
