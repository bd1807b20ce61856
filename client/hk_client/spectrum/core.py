"""The Spectrum class."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hk_client.errors import ResultError
from hk_client.export.csv_file import render
from hk_client.export.files import replacing
from hk_client.model import units
from hk_client.record.table import label, printable, with_error
from hk_client.spectrum.figure import plot_spectrum
from hk_client.spectrum.lines import Lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RATES = {"radiative": "Radiative rate", "internal_conversion": "Rate of internal conversion"}
_BANDS = {
    "absorption": "Absorption: the curve is ω times the line shape.",
    "emission": "Emission: the curve is ω³ times the line shape, which counts photons.",
    "line shape": "The curve is the line shape, with no factor of ω.",
}


class Spectrum(Lines):
    """Intensity against energy. It is per `unit`, so the area of a line is its weight in any unit."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "unit": self.unit,
            "fwhm": self.fwhm,
            "peaks": [asdict(peak) for peak in self.peaks],
            **({"rates": {name: asdict(rate) for name, rate in self.rates.items()}} if self.rates else {}),
            "warnings": list(self.warnings),
            "provenance": self.provenance,
            **{key: getattr(self, key).tolist() for key in ("energy", "intensity", "error")},
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.json` or `.csv` file. It appears whole or not at all."""
        path, data = Path(path), self.to_dict()
        if path.suffix.lower() == ".json":
            text = json.dumps(data, allow_nan=False) + "\n"
        elif path.suffix.lower() == ".csv":
            rows = zip(data.pop("energy"), data.pop("intensity"), data.pop("error"), strict=True)
            text = render([(self._axis, "intensity", "error"), *rows], data)
        else:
            raise ResultError(f"cannot write {path}: the name must end in .json or .csv")
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="")

    def plot(self, *, ax: "Axes | None" = None) -> Any:
        """A matplotlib figure with the error band and the peaks' energies, or `ax` if that is given."""
        return plot_spectrum(_as_shown(self), ax)

    def table(self) -> str:
        """The peaks and the warnings."""
        shown = _as_shown(self)
        rows = [headings(shown)] + [
            (with_error(peak.energy, peak.energy_error), with_error(peak.weight, peak.weight_error))
            for peak in shown.peaks
        ]
        left, right = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [f"{energy:>{left}}   {weight:>{right}}" for energy, weight in rows]
        body = lines if self.peaks else ["No peak stands out from the error."]
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(map(printable, [*body, "", *explanations(shown), *warnings]))

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        span = f"{self.energy[0]:.6g} to {self.energy[-1]:.6g} {self.unit}".rstrip()
        return f"<Spectrum from {span}; peaks: {len(self.peaks)}; warnings: {len(self.warnings)}>"


def _as_shown(spectrum: Lines) -> Lines:
    if not spectrum.shown_unit:
        return spectrum
    size = units.unit_size(spectrum.shown_unit) / units.unit_size(spectrum.unit)
    return replace(
        spectrum,
        energy=spectrum.energy / size,
        intensity=spectrum.intensity * size,
        error=spectrum.error * size,
        peaks=tuple(
            replace(p, energy=p.energy / size, energy_error=p.energy_error / size) for p in spectrum.peaks
        ),
        unit=spectrum.shown_unit,
        fwhm=spectrum.fwhm / size,
    )


def headings(spectrum: Lines) -> tuple[str, str]:
    """Of a table of the peaks."""
    infrared = spectrum.provenance.get("infrared")
    return spectrum._axis, label("intensity", spectrum._weight_unit) if infrared else "weight"


def explanations(spectrum: Lines) -> list[str]:
    """What the curve and its errors mean, and the rates."""
    width = f"{spectrum.fwhm:.3g} {spectrum.unit}".rstrip()
    noise = "an upper bound on the noise" if spectrum._is_bound else "the sampling error"
    step = ", the step's" if spectrum.provenance.get("step_in_errors") else ""
    notes = [f"Lines are {width} wide. Errors hold {noise}{step} and the fit's, but not the method's."]
    if spectrum.provenance.get("infrared"):
        unit = " in e·bohr" if spectrum._weight_unit else ""
        notes.append(f"Infrared absorption, with {spectrum.provenance['observable']} as the dipole{unit}.")
        notes.append("Unless the state is stationary, overtones can be a few times too strong or weak.")
    if band := spectrum.provenance.get("band"):
        notes.append(_BANDS[band] + " A weight is a peak's share of the line shape.")
    notes += [f"{_RATES[name]}: {rate}." for name, rate in spectrum.rates.items()]
    return notes
