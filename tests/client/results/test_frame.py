"""Results as pandas tables."""

import numpy as np
import pytest

from hk_client.result import Result, ResultError
from tests.client.results.documents import TIMES, every_shape


def test_the_curves_have_a_row_for_each_time():
    frame = Result(every_shape()).to_pandas()
    assert (frame.index.name, frame.index.tolist()) == ("time", TIMES.tolist())
    np.testing.assert_array_equal(frame["q1"], np.cos(TIMES))
    np.testing.assert_allclose(frame["autocorrelation"], np.exp(-0.5j * TIMES))
    assert frame["q1_stderr"].tolist() == [0.01] * 5
    assert frame["trusted"].tolist() == [True] * 4 + [False]
    assert frame.attrs["units"]["q1"] == "bohr"


def test_a_grid_has_a_row_for_each_time_and_point():
    result = Result(every_shape())
    frame = result.to_pandas("density")
    assert frame["density"].loc[1.0, 2.0] == np.exp(-((2 - np.cos(1)) ** 2))
    assert frame["trusted"].sum() == 4 * 7
    assert not result.to_pandas("levels")["trusted"].any()
    with pytest.raises(ResultError, match="different axes"):
        result.to_pandas(["q1", "density"])
