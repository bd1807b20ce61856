"""Labels for overlays, and legends that hold them."""

import copy

import pytest
from matplotlib import pyplot

from hk_client.model.display import Display
from hk_client.model.spec import load_spec
from hk_client.plot import plot
from hk_client.record.labels import labels
from hk_client.result import Result
from tests.client.results.documents import TIMES, curve, document

WELL = {
    "name": "Anharmonic well",
    "potential": {"formula": "q1^2/2"},
    "initial_state": {"q": [1.0]},
    "time": {"step": 0.1, "end": 1},
}
LONG = "q1^2/2 + 0.01*q1^3 + 0.002*q1^5 + 0.003*q1^6 + {}*q1^4"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{"masses": "1 amu"}, {"masses": "2 amu"}], ["masses = 1 amu", "masses = 2 amu"]),
        ([{"method": "exact"}, {"sampling": {"samples": 9}}], ["exact", "herman_kluk"]),
        ([{"name": "a", "masses": 2}, {"name": "b"}], ["a", "b"]),
        ([{"initial_state": {"q": [1], "width": w}} for w in (1, 2)], ["width = 1", "width = 2"]),
        ([{"initial_state": {"q": [1, q]}} for q in (1, 2)], ["q[1] = 1", "q[1] = 2"]),
        ([{"sampling": {"samples": n}} for n in (10, 20)], ["samples = 10", "samples = 20"]),
        ([{"sampling": {"seed": n}} for n in (1, 2)], ["seed = 1", "seed = 2"]),
        ([{"sampling": {"seed": 1}}] * 2, ["#1", "#2"]),
        (
            [{"potential": {"formula": LONG.format(c)}} for c in (1, 2)],
            ["formula = ….003*q1^6 + 1*q1^4", "formula = ….003*q1^6 + 2*q1^4"],
        ),
    ],
)
def test_a_label_says_what_differs(changes, expected):
    specs = [load_spec(WELL | change).resolved().model_dump(mode="json") for change in changes]
    assert labels(specs, Display(mass="amu")) == expected


@pytest.mark.parametrize(("count", "length"), [(2, 300), (5, 45), (40, 20)])
def test_a_legend_stays_inside_the_figure_and_above_the_panel(count, length):
    pyplot.switch_backend("agg")
    result = Result(document({"q1": curve(TIMES)}))
    figure = plot({f"{k} {'width = 1, ' * 30}"[:length]: copy.copy(result) for k in range(count)})
    figure.draw_without_rendering()
    legend, panel = figure.legends[0].get_window_extent(), figure.axes[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert 3 * figure.dpi < panel.y1 <= legend.y0
    assert len({str(line.get_color()) for line in figure.axes[0].lines}) == count
    pyplot.close(figure)
