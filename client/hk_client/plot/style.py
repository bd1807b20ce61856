"""What all figures share: colours, the layout of panels, error bands and writing to a file."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hk_client.errors import ResultError
from hk_client.export.extras import require
from hk_client.export.files import replacing
from hk_client.record.table import printable
from hk_client.statistics.document import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
SIGMAS = 2
PICTURES = (".png", ".pdf", ".svg")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def colours(count: int) -> list[Any]:
    """More curves than there are distinct colours are most likely a sweep, so they get an ordered scale."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    require("plotting", "matplotlib")
    from matplotlib import colormaps

    return [colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def plain(text: str) -> str:
    """Users' text, which matplotlib would read as mathematics between dollar signs."""
    return printable(text).replace("$", r"\$")


def new_figure(panels: int) -> tuple["Figure", list["Axes"]]:
    require("plotting", "matplotlib")
    from matplotlib import pyplot

    from hk_client.plot.canvas import ShownOnce

    columns = panels if panels <= 2 else 2 if panels == 4 else 3
    rows = math.ceil(panels / columns)
    size = (8.0, 4.0) if panels == 1 else (4.4 * columns, 2.8 * rows + 0.8)
    figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=ShownOnce)
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.locator_params(axis="x", nbins=9 if panels == 1 else 5)
    return figure, axes


def band(axes: "Axes", x: ArrayLike, y: Floats, error: Floats | float, colour: Any, **line: Any) -> None:
    """A curve inside a band of ±SIGMAS errors."""
    axes.fill_between(x, y - SIGMAS * error, y + SIGMAS * error, color=colour, alpha=0.22, linewidth=0)
    line.setdefault("linewidth", 1.4)
    axes.plot(x, y, color=colour, marker="o" if y.size == 1 else "", **line)


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in PICTURES:
        raise ResultError(f"cannot write {path}: the name must end in one of {', '.join(PICTURES)}")


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write the figure in the format that the suffix names, and release it."""
    from matplotlib import pyplot

    path = Path(path)
    try:
        check_picture(path)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=120)
    finally:
        pyplot.close(figure)
