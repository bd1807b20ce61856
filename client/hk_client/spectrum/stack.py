"""The picture of vibrational levels: the spectrum of each reference state, one above the other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from hk_client.plot.style import colour, new_figure, plain
from hk_client.record.table import label
from hk_client.spectrum.lines import Lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Row(NamedTuple):
    name: str
    spectrum: Lines
    harmonic: float  # like `found`, from the zero-point level
    found: float | None


def plot_stack(rows: Sequence[Row], origin: float) -> "Figure":
    """`origin` is the zero-point level in the spectra."""
    figure, (axes,) = new_figure(1)
    figure.set_size_inches(8.0, 1.4 + 0.55 * len(rows))
    for place, (_, spectrum, harmonic, found) in enumerate(rows):
        energy, height = spectrum.energy - origin, 0.85 * spectrum.intensity / spectrum.intensity.max()
        axes.plot(energy, place + height, color=colour(0), linewidth=1.1)
        if place:
            axes.plot([harmonic] * 2, [place, place + 0.85], color=colour(1), linewidth=1, linestyle="--")
        if found:
            text = f"{found:.4g}" if found < 1e4 else f"{found:.0f}"
            axes.annotate(
                text, (found, place + 0.6), (-7, 0), textcoords="offset points", ha="right", size="small"
            )
    first, top = rows[0].spectrum, max(max(row.harmonic, row.found or 0.0) for row in rows)
    axes.set_yticks(range(len(rows)), [row.name for row in rows])
    axes.set(
        xlim=(-0.08 * top, 1.12 * top), xlabel=plain(label("energy above the zero-point level", first.unit))
    )
    axes.set_title(plain(str(first.provenance["spec"].get("name") or "")), fontsize="medium")
    figure.supxlabel(
        "Each curve is scaled to its peak. Dashed: the harmonic level.", fontsize="small", color="0.4"
    )
    return figure
