"""The kinds of panel: curves in time, profiles along a grid, and maps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hk_client.errors import ResultError
from hk_client.plot.style import SIGMAS, band, plain
from hk_client.plot.trace import Trace
from hk_client.statistics.document import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], None]


def main_panel(traces: list[Trace], time: float) -> Panel:
    """The one panel to draw where there is room for no more."""
    dims = traces[0].series.dims
    if len(dims) > 2 and len(traces) > 1:
        raise ResultError(
            f"maps of {traces[0].series.name!r} cannot share one `ax`: plot one result at a time"
        )
    panels = list(panels_for(traces, time))
    return panels[0] if dims == ("time",) else panels[-1]


def panels_for(traces: list[Trace], time: float) -> Iterator[Panel]:
    """The panels that show one observable, as functions that draw on given axes."""
    series = traces[0].series
    if series.dims == ("time",):
        yield partial(_curves, traces)
        if series.is_complex:
            yield partial(_complex_parts, traces)
        return
    if len(series.dims) > 1:
        yield from (partial(_map, trace, time, len(traces) > 1) for trace in traces)
    if len(series.dims) < 3:
        yield partial(_profiles, traces, time)


def _draw(trace: Trace, axes: "Axes", x: Floats, y: Floats, error: Floats, step: Floats, **line: Any) -> None:
    """The step's error is no noise, so it widens the band by its plain size."""
    band(axes, x, y, error, trace.colour, label=f" {plain(trace.label)}", **line)
    if step.any():
        reach = SIGMAS * error + step
        axes.fill_between(x, y - reach, y + reach, color=trace.colour, alpha=0.1, linewidth=0)


def _quantity(traces: list[Trace]) -> str:
    """Nothing if different observables share the axes, since the legend then names them."""
    return traces[0].quantity if len({trace.series.name for trace in traces}) == 1 else ""


def _curves(traces: list[Trace], axes: "Axes") -> None:
    for trace in traces:
        _draw(trace, axes, trace.times, *trace.estimate, trace.step_error)
    axes.set_ylabel(_quantity(traces))
    _finish_time_axis(traces, axes, signed=False)


def _complex_parts(traces: list[Trace], axes: "Axes") -> None:
    for trace in traces:
        for part, style in [("real", "-"), ("imag", ":")]:
            errors = trace.field("stderr"), trace.step_error
            _draw(trace, axes, trace.times, trace.field(part), *errors, ls=style, linewidth=1)
    axes.set_ylabel("real (solid), imaginary (dotted)")
    _finish_time_axis(traces, axes, signed=True)


def _finish_time_axis(traces: list[Trace], axes: "Axes", *, signed: bool) -> None:
    axes.set_xlabel(traces[0].axis_label("time"))
    axes.margins(x=0)
    for trace in traces:
        _shade_untrusted(trace, axes, trace.colour if len(traces) > 1 else "0.3", len(traces))
    # Untrusted values can be huge. Let them leave the panel before they flatten the trusted ones.
    edges = np.concatenate(
        [
            (value + sign * SIGMAS * error)[trace.result.trusted]
            for trace in traces
            for value, error in [trace.estimate]
            for sign in (-1, 1)
        ]
    )
    edges = edges[np.isfinite(edges)]
    edges = np.concatenate([edges, -edges]) if signed else edges
    if edges.size and (span := np.ptp(edges)) > 0:
        low, high = axes.get_ylim()
        if high - low > 5 * span and not all(trace.result.trusted.all() for trace in traces):
            axes.set_ylim(max(low, edges.min() - 2 * span), min(high, edges.max() + 2 * span))


def _shade_untrusted(trace: Trace, axes: "Axes", colour: Any, among: int = 1) -> None:
    times, trusted = trace.times, trace.result.trusted
    if not trusted.all():
        start, alpha = times[trusted].max(initial=times[0]), min(0.13, 0.3 / among)
        axes.axvspan(start, times[-1], color=colour, alpha=alpha, linewidth=0, gid="untrusted")
        axes.axvline(start, color=colour, linewidth=0.8, linestyle="--")


def _profiles(traces: list[Trace], time: float, axes: "Axes") -> None:
    captions = []
    for trace in traces:
        value, error, step = *trace.estimate, trace.step_error
        if "time" in trace.series.dims:
            index, caption = trace.nearest(time)
            value, error, step = value[index], error[index], step[index]
            captions.append(caption)
        elif not trace.result.trusted.all():
            captions.append("includes untrusted times")
        _draw(trace, axes, trace.axis(trace.series.dims[-1]), value, error, step)
    axes.set(xlabel=traces[0].axis_label(traces[0].series.dims[-1]), ylabel=_quantity(traces))
    axes.set_title(", ".join(dict.fromkeys(captions)), fontsize="medium")
    axes.margins(x=0)


def _map(trace: Trace, time: float, named: bool, axes: "Axes") -> None:
    value, _ = trace.estimate
    captions = [plain(trace.label)] if named else []
    if len(trace.series.dims) == 3:
        index, caption = trace.nearest(time)
        value = shown = value[index]
        captions.append(caption)
    else:
        shown = value[trace.result.trusted] if trace.result.trusted.any() else value
    x, y = trace.series.dims[-2:]
    top = np.nan_to_num(shown).max() or 1.0
    mesh = axes.pcolormesh(
        trace.axis(x), trace.axis(y), value.T, cmap="magma", vmin=0, vmax=top, rasterized=True
    )
    if x == "time":
        _shade_untrusted(trace, axes, "white")
    elif 1 / 3 < np.ptp(trace.series.axes[x]) / np.ptp(trace.series.axes[y]) < 3:
        axes.set_aspect("equal")
    axes.figure.colorbar(mesh, ax=axes, label=trace.quantity)
    axes.set(xlabel=trace.axis_label(x), ylabel=trace.axis_label(y))
    axes.set_title(", ".join(captions), fontsize="medium")
