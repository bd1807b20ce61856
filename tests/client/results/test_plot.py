import numpy as np
import pytest
from matplotlib import pyplot

from hk_client.plot import plot
from hk_client.plot.style import save_figure
from hk_client.result import Result, ResultError
from tests.client.results.documents import TIMES, curve, document, every_shape


@pytest.fixture(autouse=True)
def _figures_without_a_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def band_at(axes, x):
    corners = axes.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_a_curve_has_its_band_units_and_shading():
    (axes,) = Result(every_shape()).plot("q1").axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), np.cos(TIMES))
    assert band_at(axes, 0) == pytest.approx((0.98, 1.02))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time [au]", "q1 [bohr]")
    (shade,) = axes.patches
    assert (shade.get_x(), shade.get_width()) == (3, 1)


def test_normalized_values_come_with_their_own_errors():
    (axes,) = Result(document({"q1": curve(np.cos(TIMES))})).plot(normalized=True).axes
    assert band_at(axes, 0) == pytest.approx((0.495, 0.505))
    assert axes.get_ylabel() == "q1 / norm"
    assert not axes.patches


def test_the_time_axis_can_be_in_femtoseconds():
    (axes,) = Result(every_shape()).plot("q1", time_unit="fs").axes
    assert axes.lines[0].get_xdata()[-1] == pytest.approx(4 * 0.02418884)
    assert axes.patches[0].get_x() == pytest.approx(3 * 0.02418884)
    assert axes.get_xlabel() == "time [fs]"


def test_wild_untrusted_values_do_not_flatten_the_rest():
    (axes,) = Result(document({"q1": curve([0, 1, 0, 1, 1e9])}, trusted_until=3.0)).plot().axes
    assert 1 < axes.get_ylim()[1] < 5


def test_a_grid_is_cut_at_the_last_trusted_time_or_the_one_asked_for():
    result = Result(every_shape())
    for time, index, title in [(None, 3, "t = 3"), (3.9, 4, "t = 4 (untrusted)")]:
        heat_map, profile, _ = result.plot("density", time=time).axes
        np.testing.assert_array_equal(heat_map.collections[0].get_array(), result["density"].value.T)
        np.testing.assert_array_equal(profile.lines[0].get_ydata(), result["density"].value[index])
        assert profile.get_title() == title


def test_an_overlay_keeps_each_results_times_and_label(tmp_path):
    first = Result(every_shape())
    second = Result(document({"q1": curve([1, 2]), "$\\bad{$": curve([0, 0])}, times=[0, 9]))
    figure = plot({"_a": first, "$\\bad{$": second})
    curves = [line for line in figure.axes[0].lines if line.get_linestyle() == "-"]
    assert [line.get_xdata()[-1] for line in curves] == [4, 9]
    assert len(figure.legends[0].get_texts()) == 2
    save_figure(figure, tmp_path / "a.png")  # would fail if the labels were read as mathematics
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_drawn_is_a_clear_error(tmp_path):
    result = Result(every_shape())
    with pytest.raises(ResultError, match="no observable 'q9'; there are q1"):
        result.plot("q9")
    with pytest.raises(ResultError, match="no samples yet"):
        Result(document({})).plot()
    with pytest.raises(ResultError, match="different kind"):
        plot([result, Result(document({"density": curve(TIMES)}))], "density")
    with pytest.raises(ResultError, match="must end in"):
        save_figure(result.plot("q1"), tmp_path / "a.json")


def in_own_units():
    units = {"time_unit": "hbar/hartree", "display_units": {"time": "fs", "length": "angstrom"}}
    return Result(every_shape() | units)


def test_a_plot_has_the_jobs_own_units_or_those_asked_for():
    (axes,) = in_own_units().plot("q1").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time [fs]", "q1 [angstrom]")
    assert band_at(axes, 0) == pytest.approx((0.98 * 0.529177, 1.02 * 0.529177))
    (axes,) = in_own_units().plot("levels", energy_unit="eV").axes
    assert (axes.get_xlabel(), axes.lines[0].get_xdata()[-1]) == ("energy [eV]", pytest.approx(2 * 27.211386))
    with pytest.raises(ResultError, match="energy_unit: expected an energy"):
        in_own_units().plot(energy_unit="fs")


@pytest.mark.parametrize("when", [{"time": 2}, {"time": "0.05 fs"}, {"time": 0.05, "time_unit": "fs"}])
def test_a_bare_time_is_atomic_unless_a_unit_is_asked_for(when):
    assert in_own_units().plot("density", **when).axes[1].get_title() == "t = 0.0483777 fs"


def test_a_force_fields_own_coordinate_is_not_taken_for_bohr():
    field = {"kind": "force_field", "coordinates": "mass_weighted", "coordinate_unit": "amu^0.5*angstrom"}
    profile = Result(in_own_units().to_dict() | {"spec": {"potential": field}}).plot("density").axes[1]
    assert (profile.get_xlabel(), profile.lines[0].get_xdata()[-1]) == ("q1", 2)


def test_a_scaled_model_refuses_a_time_with_a_unit():
    with pytest.raises(ResultError, match="time: units need epsilon = 1"):
        Result(every_shape() | {"time_unit": ""}).plot("density", time="0.05 fs")


def test_plots_go_onto_the_callers_axes():
    result, (_, (left, right)) = Result(every_shape()), pyplot.subplots(1, 2)
    assert result.plot("q1", ax=left) is left
    result.plot(["q1", "autocorrelation"], ax=left)
    curves = [line for line in left.lines if line.get_linestyle() == "-"]
    assert len({line.get_color() for line in curves}) == len(left.get_legend().get_texts()) == 3
    result.plot(["q1", "density"], ax=[left, right])
    np.testing.assert_array_equal(right.lines[0].get_ydata(), result["density"].value[3])
    assert len(pyplot.get_fignums()) == 1
    with pytest.raises(ResultError, match="cannot share one `ax`"):
        result.plot(ax=left)
