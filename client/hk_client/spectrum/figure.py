"""The picture of a spectrum."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hk_client.plot.style import SIGMAS, band, colour, new_figure, plain
from hk_client.spectrum.lines import Lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 16


def plot_spectrum(spectrum: Lines, ax: "Axes | None") -> Any:
    if ax is not None:
        _draw(spectrum, ax)
        return ax
    figure, (axes,) = new_figure(1)
    _draw(spectrum, axes)
    note = f"Band: ±{SIGMAS} × {'an upper bound on ' if spectrum._is_bound else ''}the standard error."
    note += f" Warnings: {len(spectrum.warnings)}." if spectrum.warnings else ""
    figure.supxlabel(note, fontsize="small", color="0.4")
    return figure


def _draw(spectrum: Lines, axes: "Axes") -> None:
    energy, intensity = spectrum.energy, spectrum.intensity
    band(axes, energy, intensity, spectrum.error, colour(len(axes.lines)), linewidth=1.1)
    low, high = energy[0], energy[-1]
    # A whole period is mostly empty, so show its occupied part unless a range was asked for.
    occupied = energy[intensity > spectrum.error + 0.003 * intensity.max()]
    if occupied.size and spectrum.provenance["energies"] is None:
        margin = 2 * spectrum.fwhm + 0.04 * (occupied[-1] - occupied[0])
        low, high = max(low, occupied[0] - margin), min(high, occupied[-1] + margin)
    quantity = spectrum._weight_unit or spectrum.provenance.get("band", "intensity")
    axes.set(
        xlim=(low, high),
        xlabel=plain(spectrum._axis),
        ylabel=plain(f"{quantity} per {spectrum.unit}" if spectrum.unit else quantity),
    )
    axes.set_title(plain(str(spectrum.provenance["spec"].get("name") or "")), fontsize="medium")
    axes.set_ylim(top=1.25 * max(intensity.max(), spectrum.error.max()))

    decimals = max(0, 1 - math.floor(math.log10(spectrum.fwhm)))
    labelled: list[float] = []
    for peak in sorted(spectrum.peaks, key=lambda peak: -np.interp(peak.energy, energy, intensity))[
        :MOST_LABELS
    ]:
        if all(abs(peak.energy - other) > (high - low) / 55 for other in labelled):
            labelled.append(peak.energy)
            place = (peak.energy, intensity[abs(energy - peak.energy).argmin()])
            text = f"{peak.energy:z.{decimals}f}"
            axes.annotate(
                text, place, (0, 7), textcoords="offset points", ha="center", rotation=90, fontsize="x-small"
            )
