"""Spectra from autocorrelation functions. `Result.spectrum` makes them."""

from hk_client.spectrum.core import Spectrum
from hk_client.spectrum.peaks import Peak

__all__ = ["Peak", "Spectrum"]
