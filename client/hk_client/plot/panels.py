"""The kinds of panel: curves in time, profiles along a grid, and maps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hk_client.plot.style import SIGMAS, band, plain
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.record.table import label
from hk_client.statistics.document import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Trace:
    """One observable of one result."""

    result: Record
    series: Series
    label: str
    colour: str
    normalized: bool

    @property
    def estimate(self) -> tuple[Floats, Floats]:
        """Value and error. Of a complex value the modulus, whose error is at most the complex number's."""
        if self.normalized:
            return self.series.normalized, self.series.normalized_stderr
        return abs(self.series.value) if self.series.is_complex else self.series.value, self.series.stderr

    @property
    def quantity(self) -> str:
        name = f"|{self.series.name}|" if self.series.is_complex else self.series.name
        return plain(label(f"{name} / norm" if self.normalized else name, self.series.unit))

    def nearest(self, time: float) -> tuple[int, str]:
        """The index of the output time nearest to `time`, and a caption for it."""
        index = int(np.argmin(abs(self.result.times - time)))
        doubt = "" if self.result.trusted[index] else " (untrusted)"
        return index, f"t = {self.result.times[index]:g}{doubt}"

    def axis_label(self, dim: str) -> str:
        return plain(label(dim, self.series.axis_units[dim]))


def panels_for(traces: list[Trace], time: float) -> Iterator[Callable[["Axes"], None]]:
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


def _curves(traces: list[Trace], axes: "Axes") -> None:
    for trace in traces:
        band(axes, trace.result.times, *trace.estimate, trace.colour)
    axes.set_ylabel(traces[0].quantity)
    _finish_time_axis(traces, axes, signed=False)


def _complex_parts(traces: list[Trace], axes: "Axes") -> None:
    for trace in traces:
        for part, style in [(trace.series.real, "-"), (trace.series.imag, ":")]:
            band(axes, trace.result.times, part, trace.series.stderr, trace.colour, ls=style, linewidth=1)
    axes.set_ylabel("real (solid), imaginary (dotted)")
    _finish_time_axis(traces, axes, signed=True)


def _finish_time_axis(traces: list[Trace], axes: "Axes", *, signed: bool) -> None:
    axes.set_xlabel(traces[0].axis_label("time"))
    axes.margins(x=0)
    for trace in traces:
        _shade_untrusted(trace, axes, trace.colour if len(traces) > 1 else "0.3")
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


def _shade_untrusted(trace: Trace, axes: "Axes", colour: str) -> None:
    result = trace.result
    if not result.trusted.all():
        start = result.trusted_until or result.times[0]
        axes.axvspan(start, result.times[-1], color=colour, alpha=0.13, linewidth=0, gid="untrusted")
        axes.axvline(start, color=colour, linewidth=0.8, linestyle="--")


def _profiles(traces: list[Trace], time: float, axes: "Axes") -> None:
    captions = []
    for trace in traces:
        value, error = trace.estimate
        if "time" in trace.series.dims:
            index, caption = trace.nearest(time)
            value, error = value[index], error[index]
            captions.append(caption)
        elif not trace.result.trusted.all():
            captions.append("includes untrusted times")
        band(axes, trace.series.axes[trace.series.dims[-1]], value, error, trace.colour)
    axes.set(xlabel=traces[0].axis_label(traces[0].series.dims[-1]), ylabel=traces[0].quantity)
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
        trace.series.axes[x], trace.series.axes[y], value.T, cmap="magma", vmin=0, vmax=top, rasterized=True
    )
    if x == "time":
        _shade_untrusted(trace, axes, "white")
    elif 1 / 3 < np.ptp(trace.series.axes[x]) / np.ptp(trace.series.axes[y]) < 3:
        axes.set_aspect("equal")
    axes.figure.colorbar(mesh, ax=axes, label=trace.quantity)
    axes.set(xlabel=trace.axis_label(x), ylabel=trace.axis_label(y))
    axes.set_title(", ".join(captions), fontsize="medium")
