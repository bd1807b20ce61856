"""Labels for overlays, and legends that hold them."""

import copy

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import hk_client
from hk_client.model.display import Display
from hk_client.model.spec import load_spec, parse_spec
from hk_client.plot import plot
from hk_client.record.labels import labels, labels_of
from hk_client.remote.variants import over_methods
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
        ([{"initial_state": {"q": [1], "width": w}} for w in (1, 2)], ["width = 1 a.u.", "width = 2 a.u."]),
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


BOND = """\
method: thawed
masses: 1 amu
potential: {formula: De*(1 - exp(-a*q1))^2, parameters: {De: 4.7 eV, a: 1.8/angstrom}}
Initial-State: {q: 0.1 angstrom, p: [0.02 amu*angstrom/fs], width: 100 angstrom^-2}
observables: [p1, p1^2]
time: {step: 0.1 fs, end: 0.2 fs}
"""


def bond(*change):
    return hk_client.run(parse_spec(BOND.replace(*change) if change else BOND, "yaml"), workers=1)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("4.7 eV", "5 eV"), ["De = 4.7 eV", "De = 5 eV"]),
        (("4.7 eV", "4800 meV"), ["De = 4.7 eV", "De = 4.8 eV"]),
        (("4.7 eV", "0.2 angstrom"), ["De = 0.1727218 a.u.", "De = 0.3779452 a.u."]),
        (("1.8/", "2/"), ["a = 1.8/angstrom", "a = 2/angstrom"]),
        (("100 ang", "90 ang"), ["width = 100 angstrom^-2", "width = 90 angstrom^-2"]),
        (("0.02 amu", "0.03 amu"), ["p = 0.02 amu*angstrom/fs", "p = 0.03 amu*angstrom/fs"]),
    ],
)
def test_a_label_has_the_unit_that_was_typed(change, expected):
    assert labels_of([Result(result.to_dict()) for result in (bond(), bond(*change))]) == expected


def test_momenta_are_in_their_typed_unit_or_marked_as_atomic():
    result = bond()
    head, first = result.table().splitlines()[2:4]
    assert "p1 [amu*angstrom/fs]" in head and "p1^2 [(amu*angstrom/fs)^2]" in head
    assert float(first.split()[1]) == pytest.approx(0.02)
    axes = result.plot("p1", time_unit="ps", ax=Figure().add_subplot())
    assert axes.lines[0].get_ydata()[0] == pytest.approx(0.02)
    bare = [bond("0.02 amu*angstrom/fs", p) for p in "12"]
    assert "p1 [a.u.]" in bare[0].table() and "p1^2 [a.u.]" in bare[0].table()
    assert labels_of(bare) == ["p = 1 a.u.", "p = 2 a.u."]


def test_the_jobs_of_a_sweep_or_a_comparison_keep_the_typed_units():
    spec = parse_spec(BOND, "yaml")
    sweep = hk_client.sweep(spec, {"potential.parameters.De": ["4 eV", "5 eV"]}, workers=1)
    assert labels_of(sweep.results) == ["De = 4 eV", "De = 5 eV"]
    variant = over_methods(spec)[0]["thawed"]
    assert parse_spec(variant.source().text).model_dump() == variant.model_dump()
    assert "p1 [amu*angstrom/fs]" in hk_client.run(variant, workers=1).table()
