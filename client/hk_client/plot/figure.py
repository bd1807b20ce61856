"""A figure of one result, or of several on top of each other."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.plot.panels import Trace, panels_for
from hk_client.plot.style import SIGMAS, colour, new_figure, plain
from hk_client.record.core import Record
from hk_client.record.table import headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_OBSERVABLES = 12


def plot(
    results: Record | Iterable[Record] | Mapping[str, Record],
    observables: str | Sequence[str] | None = None,
    *,
    normalized: bool = False,
    time: float | None = None,
    time_unit: str | None = None,
) -> "Figure":
    """Draw observables with bands of ±2 standard errors, and shade the times that are not trusted.

    Several results are overlaid; the keys of a mapping label them. Without `observables`, the first
    twelve are drawn. `normalized` shows ⟨A⟩/⟨Id⟩ where there is one. Grids are cut at the output time
    nearest to `time`, by default the last one that all the results trust. With a `time_unit` such as
    "fs", the time axis and `time` are in it.
    """
    labelled = _labelled(results)
    if time_unit:
        labelled = [(text, _with_time_unit(result, time_unit)) for text, result in labelled]
    known = list(dict.fromkeys(name for _, result in labelled for name in result))
    if not known:
        raise ResultError("there is nothing to plot: no samples yet")
    names = [observables] if isinstance(observables, str) else list(observables or known[:MOST_OBSERVABLES])
    if time is None:
        time = min(result.trusted_until or 0.0 for _, result in labelled)
    panels = []
    for name in names:
        if name not in known:
            raise ResultError(f"no observable {name!r}; there are {', '.join(known)}")
        panels += list(panels_for(_traces(labelled, name, normalized), time))
    figure, all_axes = new_figure(len(panels))
    for draw, axes in zip(panels, all_axes, strict=True):
        draw(axes)
    _annotate(figure, labelled, left_out=0 if observables else len(known) - len(names))
    return figure


def _labelled(results: Record | Iterable[Record] | Mapping[str, Record]) -> list[tuple[str, Record]]:
    if isinstance(results, Mapping):
        return [(str(key), result) for key, result in results.items()]
    listed = [results] if isinstance(results, Record) else list(results)
    for labels in ([r.name for r in listed], [str(r.spec.get("method", "")) for r in listed]):
        if all(labels) and len(set(labels)) == len(labels):
            return list(zip(labels, listed, strict=True))
    return [(f"{number}. {headline(result)}", result) for number, result in enumerate(listed, 1)]


def _with_time_unit(result: Record, unit: str) -> Record:
    if not result.time_unit:
        raise ResultError("time_unit: units need epsilon = 1, which is ħ in atomic units")
    try:
        size = units.unit_size(unit, units.TIME)
    except ValueError as error:
        raise ResultError(f"time_unit: {error}") from None
    trusted = result.trusted_until and result.trusted_until / size
    changes = {"times": (result.times / size).tolist(), "trusted_until": trusted, "time_unit": unit}
    return Record(result.to_dict() | changes)


def _traces(labelled: list[tuple[str, Record]], name: str, normalized: bool) -> list[Trace]:
    traces = [
        Trace(result, result[name], text, colour(index), normalized and "normalized" in result[name].fields)
        for index, (text, result) in enumerate(labelled)
        if name in result
    ]
    if len({(trace.series.dims, trace.series.is_complex) for trace in traces}) > 1:
        raise ResultError(f"{name!r} is a different kind of observable in these results: plot them apart")
    return traces


def _annotate(figure: "Figure", labelled: list[tuple[str, Record]], left_out: int) -> None:
    from matplotlib.lines import Line2D

    if len(labelled) == 1:
        figure.suptitle(plain(headline(labelled[0][1])), fontsize="medium")
    else:
        lines = [Line2D([], [], color=colour(index)) for index in range(len(labelled))]
        # The space keeps a label that starts with "_", which matplotlib would leave out.
        texts = [f" {plain(text)}" for text, _ in labelled]
        figure.legend(lines, texts, loc="outside upper center", ncols=min(3, len(lines)), frameon=False)
    notes = [f"Bands: ±{SIGMAS} standard errors."]
    if not all(result.trusted.all() for _, result in labelled):
        notes.append("Shaded times are not trusted.")
    if warnings := sum(len(result.warnings) for _, result in labelled):
        notes.append(f"Warnings in the result: {warnings}.")
    if left_out:
        notes.append(f"Observables not shown: {left_out}.")
    figure.supxlabel(" ".join(notes), fontsize="small", color="0.4")
