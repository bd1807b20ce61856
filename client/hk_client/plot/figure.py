"""A figure of one result, or of several on top of each other."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.display import Display
from hk_client.plot.captions import annotate
from hk_client.plot.panels import main_panel, panels_for
from hk_client.plot.style import colours, new_figure
from hk_client.plot.trace import Trace
from hk_client.record.core import Record
from hk_client.record.labels import common_display, labels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_OBSERVABLES = 12

Results = Record | Iterable[Record] | Mapping[str, Record]


def plot(
    results: Results,
    observables: str | Sequence[str] | None = None,
    *,
    normalized: bool = False,
    time: float | str | None = None,
    time_unit: str | None = None,
    energy_unit: str | None = None,
    length_unit: str | None = None,
    ax: "Axes | Iterable[Axes] | None" = None,
) -> Any:
    """Draw observables with bands of ±2 standard errors, and shade the times that are not trusted.

    Args:
        results: several are overlaid, and labelled by a mapping's keys or by what differs in their specs.
        observables: by default the first twelve.
        normalized: show ⟨A⟩/⟨Id⟩ where there is one.
        time: where grids are cut; by default the last time that all the results trust. It is text such as
            "5 fs", or a number in `time_unit` if that is given, or else in atomic units.
        time_unit, energy_unit, length_unit: such as "fs", "eV" and "angstrom"; by default the job's own.
        ax: matplotlib axes to draw on: one for all the observables, or one for each.

    Returns a new figure, or `ax`.
    """
    records = list(results.values()) if isinstance(results, Mapping) else _listed(results)
    display = _display(records, time=time_unit, energy=energy_unit, length=length_unit)
    texts = list(map(str, results)) if isinstance(results, Mapping) else labels_of(records, display)
    known = list(dict.fromkeys(name for result in records for name in result))
    if not known:
        raise ResultError("there is nothing to plot: no samples yet")
    names = [observables] if isinstance(observables, str) else list(observables or known[:MOST_OBSERVABLES])
    if unknown := [name for name in names if name not in known]:
        raise ResultError(f"no observable {unknown[0]!r}; there are {', '.join(known)}")
    labelled, moment = list(zip(texts, records, strict=True)), _moment(records, time, time_unit)
    groups = [_traces(labelled, name, normalized, display) for name in names]
    if ax is not None:
        _draw_on(list(np.array(ax, dtype=object).flat), groups, moment)
        return ax
    panels = [panel for traces in groups for panel in panels_for(traces, moment)]
    figure, all_axes = new_figure(len(panels))
    for draw, axes in zip(panels, all_axes, strict=True):
        draw(axes)
    annotate(figure, labelled, left_out=0 if observables else len(known) - len(names))
    return figure


def _listed(results: Any) -> list[Record]:
    """A sweep gives pairs of values and a result."""
    if isinstance(results, Record):
        return [results]
    return [item[1] if isinstance(item, tuple) else item for item in results]


def _display(records: list[Record], **asked: str | None) -> Display:
    display = common_display([result.display if result.time_unit else None for result in records])
    for quantity, unit in asked.items():
        if unit and not all(result.time_unit for result in records):
            raise ResultError(f"{quantity}_unit: units need epsilon = 1, which is ħ in atomic units")
        try:
            display = (
                Display.of(display.chosen() | {quantity: unit}).with_typed(display.typed) if unit else display
            )
        except ValueError as error:
            raise ResultError(f"{quantity}_unit: {error}") from None
    return display


def _moment(records: list[Record], time: float | str | None, unit: str | None) -> float:
    """In atomic units."""
    if time is None:
        return min(result.trusted_until or 0.0 for result in records)
    number, _, own_unit = str(time).strip().partition(" ")
    if own_unit and not all(result.time_unit for result in records):
        raise ResultError("time: units need epsilon = 1, which is ħ in atomic units")
    try:
        return float(number) * units.unit_size(own_unit or unit or "au", units.TIME)
    except ValueError as error:
        raise ResultError(f'time: expected a number or text such as "5 fs"; {error}') from None


def _traces(labelled: list[tuple[str, Record]], name: str, normalized: bool, display: Display) -> list[Trace]:
    traces = [
        Trace(result, result[name], text, colour, normalized and "normalized" in result[name].fields, display)
        for (text, result), colour in zip(labelled, colours(len(labelled)), strict=True)
        if name in result
    ]
    if len({(trace.series.dims, trace.series.is_complex) for trace in traces}) > 1:
        raise ResultError(f"{name!r} is a different kind of observable in these results: plot them apart")
    return traces


def _draw_on(all_axes: list["Axes"], groups: list[list[Trace]], moment: float) -> None:
    """The caller's axes may hold curves already, so the colours go on from those."""
    if len(all_axes) == 1 < len(groups):
        if len({traces[0].series.dims for traces in groups}) > 1 or len(groups[0][0].series.dims) > 2:
            raise ResultError("these observables cannot share one `ax`: name one, or give axes for each")
        groups = [[_named(trace, len(traces) > 1) for traces in groups for trace in traces]]
    if len(all_axes) < len(groups):
        raise ResultError(f"`ax` has {len(all_axes)} axes for {len(groups)} observables")
    for axes, traces in zip(all_axes, groups, strict=False):
        earlier = len(axes.get_legend_handles_labels()[0])
        fresh = colours(earlier + len(traces))[earlier:]
        main_panel([dataclasses.replace(t, colour=c) for t, c in zip(traces, fresh, strict=True)], moment)(
            axes
        )
        if len(axes.get_legend_handles_labels()[0]) > 1:
            axes.legend(frameon=False, fontsize="small")


def _named(trace: Trace, overlaid: bool) -> Trace:
    return dataclasses.replace(
        trace, label=f"{trace.quantity}, {trace.label}" if overlaid else trace.quantity
    )
