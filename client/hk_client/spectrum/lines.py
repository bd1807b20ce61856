"""The numbers of a spectrum."""

from dataclasses import dataclass, field
from typing import Any

from hk_client.record.table import label
from hk_client.spectrum.peaks import Peak
from hk_client.spectrum.rates import Rate
from hk_client.statistics.document import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Users meet this as `Spectrum`, which can also be saved and drawn."""

    energy: Floats
    intensity: Floats
    error: Floats
    """The standard error of `intensity`; an upper bound on it if the result has no groups of samples."""
    peaks: tuple[Peak, ...]
    unit: str
    fwhm: float
    """The full width of a line at half its height."""
    warnings: tuple[str, ...]
    provenance: dict[str, Any]
    """The result's provenance and spec, and the observable, window, offset and last time that were used."""
    rates: dict[str, Rate] = field(default_factory=dict)
    """Of an emission band, those that its job can give: `radiative` and `internal_conversion`."""
    shown_unit: str = ""
    """The job's own unit, which the table and the plot use if none was asked for. The numbers keep `unit`."""

    @property
    def _axis(self) -> str:
        return label("wavelength" if self.unit == "nm" else "energy", self.unit)

    @property
    def _weight_unit(self) -> str:
        return "km/mol" if self.provenance.get("infrared") and self.unit else ""

    @property
    def _is_bound(self) -> bool:
        return self.provenance.get("errors") != "standard"
