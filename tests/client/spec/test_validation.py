"""Every refusal names its field and its cause."""

import itertools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hk_client.errors import SpecError
from hk_client.model.spec import JobSpec, load_spec, parse_spec
from tests.client.spec.jobs import GRID, RICH, job, refusal

CAT = {"terms": [{"q": [1, 0]}, {"q": [-1, 0]}]}
HERMITE = {"kind": "hermite", "q": [0, 0], "quanta": [1, 2]}
FULL = [[2, 1], [1, 2]]
WAVE = {"kind": "wavefunction", "grid": GRID}
SPECTRUM = {"kind": "time_averaged_spectrum", "grid": GRID}
LUMP = {"formula": "q1^2 - exp(-sum(j=1..D, q[j]^2))"}
PLUGIN = {"kind": "plugin", "name": "water"}
FULL_QUARTIC = [
    {"coefficient": 1, "coordinates": coordinates}
    for degree in (2, 3, 4)
    for coordinates in itertools.combinations_with_replacement(range(1, 13), degree)
]
CRUDE = {"density": "optimal", "estimator": "crude"}

REFUSED = [
    (job(obsevables=[]), "obsevables", "did you mean 'observables'"),
    (job(Time={}), "time", "given twice"),
    (job(time={"step": 0.1}), "time.end", "is required"),
    (job(time={"step": -1, "end": 1}), "time.step", "positive"),
    (job(time={"step": 10, "end": 0.1}), "time.end", "swapped"),
    (job(time={"step": 1e-12, "end": 1}), "time.end", "limit"),
    (job(time={"step": 1e-7, "end": 1}), "time.output_every", "limit"),
    (job(epsilon=True), "epsilon", "expected a number"),
    (job(epsilon=float("nan")), "epsilon", "finite"),
    (job(masses=[1, 2, 3]), "masses", "has length 3"),
    (job(65), "method", "herman_kluk needs D ≤ 64"),
    (job(321), "initial_state.q", "limit on the dimension is 320"),
    (job(potential={"kind": "henon"}), "potential.kind", "did you mean 'henon_heiles'"),
    (job(potential={"kind": "morse", "depth": 1}), "potential.a", "exactly one"),
    (job(potential={"formula": "p1^2"}), "potential.formula", "momentum"),
    (job(potential={"formula": "q1", "parameters": {"q2": 1}}), "potential.parameters.q2", "taken"),
    (job(potential={"kind": "quadratic", "hessian": [[1, 2], [3, 1]]}), "potential.hessian", "symmetric"),
    (job(frozen_width=[[1, 2], [2, 1]]), "frozen_width", "positive definite"),
    (job(frozen_width=[[1, 0], [1]]), "frozen_width", "rows of one length"),
    (job(initial_state=HERMITE | {"width": FULL}), "initial_state.width", "diagonal"),
    (job(initial_state=HERMITE, frozen_width=FULL), "frozen_width", "diagonal"),
    (job(initial_state=HERMITE | {"quanta": [0, 41]}), "initial_state.quanta[1]", "0 to 40"),
    (job(initial_state={"terms": [{"q": [0, 0]}, {"q": [0]}]}), "initial_state.terms[1].q", "has length 1"),
    (job(initial_state={"terms": [{"q": 0}, {"q": 0, "coefficient": -1}]}), "initial_state.terms", "zero"),
    (job(observables=["q", "enrgy"]), "observables[1]", "did you mean 'energy'"),
    (job(observables=["q", "q3"]), "observables[1]", "there is no q3"),
    (job(observables=["density"]), "observables[0]", "needs more keys"),
    (job(observables=["q1", {"name": "q1", "formula": "p1"}]), "observables[1]", "used twice"),
    (job(observables=[{"name": "norm", "formula": "p1"}]), "observables[0].name", "built-in"),
    (job(observables=[{"kind": "beyond_plane", "normal": [0, 0]}]), "observables[0].normal", "zero"),
    (job(observables=[WAVE | {"grid": GRID | {"max": -2}}]), "observables[0].grid.max", "above"),
    (job(3, observables=[WAVE]), "observables[0]", "D ≤ 2"),
    (job(method="wigner", observables=[WAVE]), "observables[0]", "not wigner"),
    (job(method="wigner", observables=["autocorrelation"]), "observables[0]", "not wigner"),
    (job(method="exact", observables=[SPECTRUM]), "observables[0]", "not exact"),
    (job(observables=[SPECTRUM], time={"step": 1, "end": 0}), "observables[0]", "end > 0"),
    (job(observables=[SPECTRUM], time={"step": 1, "end": 9, "output_every": 2}), "observables[0]", "1.571"),
    (job(4, method="exact"), "method", "D ≤ 3"),
    (job(method="exact", observables=["cos(q1 + p1)"]), "observables[0]", "polynomials in q or in p"),
    (job(observables=["tanh(p1)"]), "observables[0]", "tanh(p1) has no closed form"),
    (job(4, observables=["(q1*q2*q3*q4)^9"]), "observables[0]", "moments"),
    (job(4, potential=LUMP), "observables[1]", "-exp(-(q1^2 + q2^2 + q3^2 + q4^2)) has no closed form"),
    (job(64, potential={"formula": "sin(" * 9 + "sum(j=1..D, q[j])" + ")" * 9}), "potential", "compile"),
    (job(observables=["sum(j=1..400, cos(j*q1))"]), "observables[0]", "too long to compile"),
    (job(observables=["q1^40*q1^40"]), "observables[0]", "degree 80"),
    (job(name="a\x1b[31m"), "name", "cannot be printed"),
    (job(sampling={"samples": 1}), "sampling.samples", "from 2"),
    (job(sampling={"samples": 10.5}), "sampling.samples", "whole number"),
    (job(sampling={"density": "husumi"}), "sampling.density", "did you mean 'husimi'"),
    (job(sampling={"optimal_for": "q1"}), "sampling.optimal_for", "not among"),
    (job(sampling={"target_error": {}}), "sampling.target_error", "needs `absolute`"),
    (
        job(sampling={"target_error": {"absolute": 1, "observables": ["p1"]}}),
        "sampling.target_error.observables[0]",
        "not among",
    ),
    (job(sampling=CRUDE), "sampling.estimator", "constant"),
    (job(initial_state=HERMITE, observables=["norm"], sampling=CRUDE), "sampling.estimator", "constant"),
    (job(initial_state=CAT, sampling=CRUDE | {"density": "sqrt_husimi"}), "sampling.estimator", "constant"),
    (job(initial_state=CAT, sampling={"reference": "sqrt_husimi"}), "sampling.reference", "superposition"),
    (job(initial_state=HERMITE, sampling={"reference": "optimal"}), "sampling.reference", "Gaussian"),
]


@pytest.mark.parametrize(("document", "field", "cause"), REFUSED, ids=[f"{r[1]}-{r[2]}" for r in REFUSED])
def test_refused(document, field, cause):
    path, message = refusal(document)
    assert path == field
    assert cause in message


@pytest.mark.parametrize(
    "document",
    [
        job(4, potential=LUMP, observables=["kinetic"]),
        job(4, potential=LUMP, method="wigner"),
        job(3, potential=LUMP),
        job(12, potential={"kind": "polynomial", "terms": FULL_QUARTIC}),
        job(64, potential={"kind": "morse", "depth": 1, "a": 1}, observables=["q", "p", "energy"]),
        job(4, potential=PLUGIN),
        job(4, potential=PLUGIN, method="wigner"),
        job(observables=["norm"], sampling=CRUDE),
        job(observables=["q1"], sampling=CRUDE | {"optimal_for": "norm"}),
        job(method="wigner", initial_state=CAT, sampling=CRUDE | {"reference": "optimal"}),
        job(method="wigner", observables=["tanh(p1*q2)"]),
    ],
)
def test_the_neighbours_of_refused_jobs_are_valid(document):
    assert load_spec(document).potential.kind == document["potential"].get("kind", "expression")


def test_the_constructor_raises_spec_error_with_every_fault():
    with pytest.raises(SpecError) as caught:
        JobSpec(**job(masses=0, method="quantum"))
    assert [path for path, _ in caught.value.problems] == ["method", "masses"]


def places(value, path=()):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [path, *(place for key in keys for place in places(value[key], (*path, key)))]


scalars = st.sampled_from([None, True, 0, -1, 10**400, 1e49, 1e-49, "", "q", "1 fs", "\ud800", "1e400"])
values = st.recursive(
    scalars | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "q", "x"]), inner),
    max_leaves=4,
)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=700)
@given(st.sampled_from(places(RICH)[1:]), values)
def test_any_value_anywhere_is_refused_in_one_line_or_can_be_stored(place, value):
    document = inner = json.loads(json.dumps(RICH))
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    try:
        spec = load_spec(document).resolved()
    except SpecError as error:
        assert error.problems
        assert str(error).isprintable()
    else:
        assert parse_spec(json.dumps(spec.model_dump(mode="json"), allow_nan=False)) == spec
