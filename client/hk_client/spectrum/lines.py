"""The numbers of a spectrum."""

from dataclasses import dataclass
from typing import Any

from hk_client.spectrum.peaks import Peak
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

    @property
    def _weight_unit(self) -> str:
        return "km/mol" if self.provenance.get("infrared") and self.unit else ""

    @property
    def _is_bound(self) -> bool:
        return self.provenance.get("errors") != "standard"
