import pickle

import numpy as np
import pytest

from hk_client.record.table import with_error
from hk_client.result import Result, ResultError
from tests.client.results.documents import TIMES, curve, document, every_shape


def test_fields_are_arrays_with_nan_for_null():
    result = Result(every_shape())
    np.testing.assert_array_equal(result["q1"].value, np.cos(TIMES))
    np.testing.assert_array_equal(result["autocorrelation"].value, np.exp(-0.5j * TIMES))
    assert np.isnan(result["q1"].normalized).tolist() == [False] * 4 + [True]
    assert result["wave"].value.shape == (5, 7, 3)
    assert result["density"].axis_units == {"time": "au", "q1": "bohr"}
    assert result.trusted.tolist() == [True] * 4 + [False]
    assert result["q1"].convergence["samples"].tolist() == [64]


def test_a_wrong_name_lists_the_right_ones():
    result = Result(every_shape())
    with pytest.raises(KeyError, match="q1, autocorrelation"):
        result["q2"]
    with pytest.raises(AttributeError, match="real, imag, stderr"):
        _ = result["autocorrelation"].normalized


def test_a_result_cannot_be_changed_by_accident():
    data = every_shape()
    result = Result(data)
    data["observables"].clear()
    result.to_dict()["observables"].clear()
    with pytest.raises(ValueError, match="read-only"):
        result["q1"].value[0] = 2
    assert result.to_dict() == every_shape()


def test_a_result_can_cross_to_another_process():
    result = Result(every_shape())
    assert pickle.loads(pickle.dumps(result))["q1"].value[0] == 1


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.123456, 0.0123, "0.123 ± 0.012"),
        (-0.00001, 0.05, "0.000 ± 0.050"),
        (1234.5, 25.0, "1234 ± 25"),
        (12345.0, 2500.0, "(1.23 ± 0.25)e4"),
        (3.21e-7, 2.0e-8, "(3.21 ± 0.20)e-7"),
        (0.5 - 0.25j, 0.011, "0.500-0.250i ± 0.011"),
        (0.1234567891, 0.0, "0.12345679"),
        (1.0, 2e-17, "1 ± 2e-17"),
        (1.5, np.nan, "1.5 ± ?"),
        (np.nan, 1.0, "undefined"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert with_error(value, error) == text


def test_the_table_marks_untrusted_times_and_repeats_warnings():
    lines = Result(every_shape()).table().splitlines()
    assert lines[0] == "demo: succeeded, herman_kluk, 4,096 samples"
    assert lines[3].split()[:4] == ["0", "1.000", "±", "0.010"]
    assert [line.split()[0] for line in lines[3:8]] == ["0", "1", "2", "3", "4*"]
    assert lines[-2].startswith("Trusted until t = 3 au")
    assert lines[-1] == "Warning: The tails are heavy, from t = 4 on."


def test_the_table_of_a_large_result_stays_small():
    times = np.arange(1001.0)
    table = Result(document({f"q{j}": curve(np.sin(times)) for j in range(64)}, times)).table()
    assert max(map(len, table.splitlines())) <= 100
    assert len(table.splitlines()) < 60
    assert "40 more observables" in table
    assert table.splitlines()[11].split()[0] == "1000"


def test_no_trust_and_no_samples_are_said():
    assert "Not trusted at any time" in str(Result(document({"q1": curve(TIMES)}, trusted_until=None)))
    empty = Result(document({}, samples=0, state="queued", trusted_until=None))
    assert "No samples yet" in empty.table()
    assert "queued" in repr(empty)


def test_users_text_stays_text():
    name = "<img src=x>\x1b[2J"
    result = Result(document({name: curve(TIMES)}, spec={"name": name}, warnings=[name]))
    assert "\x1b" not in result.table() + repr(result)
    assert "<img" not in result._repr_html_()
    assert result._repr_html_().count("&lt;img") == 3


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format"], 2, "upgrade"),
        (["samples"], "many", "samples: expected a whole number"),
        (["times"], [0, None], "times: expected a list of finite numbers"),
        (["observables", "q1", "stderr"], [1.0], r"q1.stderr: has shape \(1,\)"),
        (["observables", "q1", "value"], ["1"] * 5, "q1.value: expected numbers"),
        (["observables", "q1", "value"], [float("nan")] * 5, "strict JSON"),
        (["observables", "density", "value"], [[1.0], [1.0, 2.0]], "rows of equal length"),
        (["observables", "density", "axes"], {}, "density.dims"),
        (["observables", "wave", "imag"], None, "wave.imag: missing"),
    ],
)
def test_an_inconsistent_document_names_the_field(path, value, message):
    data = place = every_shape()
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    with pytest.raises(ResultError, match=message):
        Result(data)
