"""What stands around the panels: a title, a legend that fits, and a note on the bands."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hk_client.plot.style import SIGMAS, colours, plain
from hk_client.record.core import Record
from hk_client.record.table import headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Even of wide letters, so many fit into an inch of small type.
_LETTERS_AN_INCH = 11
_MOST_COLUMNS = 6


def annotate(figure: "Figure", labelled: Sequence[tuple[str, Record]], left_out: int) -> None:
    results = [result for _, result in labelled]
    if len(results) == 1:
        figure.suptitle(_wrapped(figure, headline(results[0])), fontsize="medium")
    else:
        names = {result.name for result in results}
        _legend(figure, [text for text, _ in labelled], names.pop() if len(names) == 1 else "")
    stepped = any("step_error" in result[name].fields for result in results for name in result)
    notes = [f"Bands: ±{SIGMAS} standard errors{'; paler, with the step’s error' if stepped else ''}."]
    if not all(result.trusted.all() for result in results):
        notes.append("Shaded times are not trusted.")
    if warnings := sum(len(result.warnings) for result in results):
        notes.append(f"Warnings in the result: {warnings}.")
    if left_out:
        notes.append(f"Observables not shown: {left_out}.")
    figure.supxlabel(" ".join(notes), fontsize="small", color="0.4", wrap=True)


def _wrapped(figure: "Figure", text: str) -> str:
    lines = textwrap.wrap(text, int(_LETTERS_AN_INCH * (figure.get_figwidth() - 1)), max_lines=3)
    return "\n".join(map(plain, lines))


def _legend(figure: "Figure", texts: list[str], title: str) -> None:
    """Above the panels, in as many columns as fit. The figure grows by its height."""
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color=colour) for colour in colours(len(texts))]
    # The space keeps a label that starts with "_", which matplotlib would leave out.
    texts = [f" {_wrapped(figure, text)}" for text in texts]
    for columns in range(min(_MOST_COLUMNS, len(texts)), 0, -1):
        legend = figure.legend(
            lines,
            texts,
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            fontsize="small",
            title=_wrapped(figure, title),
        )
        size = legend.get_window_extent()
        if columns == 1 or size.width < 0.96 * figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + size.height / figure.dpi)
