"""From a result and the user's options to a Spectrum: units, offset, range and warnings."""

import numpy as np

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.display import Display
from hk_client.record.core import Record
from hk_client.spectrum import aliasing, infrared, sources
from hk_client.spectrum.absorption import absorption
from hk_client.spectrum.band import build_band
from hk_client.spectrum.choice import choose
from hk_client.spectrum.core import Spectrum
from hk_client.spectrum.options import quantity
from hk_client.spectrum.peaks import Peak, find_peaks
from hk_client.spectrum.provenance import provenance


def build_spectrum(
    result: Record,
    observable: str | None,
    *,
    window: str | None,
    fwhm: float | str | None,
    unit: str | None,
    offset: float | str,
    energies: tuple[float | str, float | str] | None,
    until: float | str | None,
    line_shape: bool = False,
) -> Spectrum:
    """See `Result.spectrum`."""
    chosen, dipoles = choose(result, observable)
    series = chosen[0]
    if result.spec.get("band") and series.is_complex and not dipoles:
        return build_band(result, observable, window, fwhm, unit, offset, energies, until, line_shape)
    if line_shape:
        raise ResultError("line_shape applies only to a vibronic band")
    size = quantity(result, "unit", f"1 {unit}", units.ENERGY) if unit else 1.0

    def energy(option: str, value: float | str) -> float:
        return quantity(result, option, value, units.ENERGY, size)

    shift = energy("offset", offset)
    width = None if fwhm is None else energy("fwhm", fwhm)
    if width is not None and width <= 0:
        raise ResultError("fwhm: must be positive")
    span = None
    if energies is not None:
        span = energy("energies", energies[0]) - shift, energy("energies", energies[1]) - shift
        if span[0] >= span[1]:
            raise ResultError("energies: give the lowest first, and then a higher one")

    if series.is_complex:
        window = str(window or "gaussian").lower()
        last = None if until is None else quantity(result, "until", until, units.TIME)
        if dipoles:
            source = infrared.from_dipoles(result, chosen, window, width, span, last)
        else:
            source = sources.from_autocorrelation(result, series, window, width, span, last)
    elif (window, fwhm, until) == (None, None, None):
        source = sources.from_time_average(result, series)
    else:
        raise ResultError("window, fwhm and until do not apply to a time-averaged spectrum")

    curve, (low, high) = source.curve, span or (-np.inf, np.inf)
    peaks = find_peaks(curve)
    if source.infrared is not None:
        (curve, peaks), low = absorption(curve, peaks, source.infrared), max(low, 0.0)
    shown = (curve.energy >= low) & (curve.energy <= high)
    if shown.sum() < 2:
        raise ResultError("energies: the spectrum has no points in this range")
    peaks = [peak for peak in peaks if low <= peak.energy <= high]
    display = Display(energy=unit) if unit else result.display
    warnings = [
        *result.warnings,
        *source.warnings,
        *aliasing.doubtful_peaks(peaks, source.folded, lambda at: display.show("energy", at + shift, 5)),
        *sources.untrusted(result, source.until, until is not None),
    ]
    return Spectrum(
        energy=(curve.energy[shown] + shift) / size,
        intensity=curve.intensity[shown] * size,
        error=curve.error[shown] * size,
        peaks=tuple(
            Peak((peak.energy + shift) / size, peak.energy_error / size, peak.weight, peak.weight_error)
            for peak in peaks
        ),
        unit=unit or (result.time_unit and "hartree"),
        shown_unit="" if unit else result.display.energy,
        fwhm=curve.line.fwhm / size,
        warnings=tuple(warnings),
        provenance=provenance(
            result,
            [each.name for each in chosen],
            curve,
            window=window,
            offset=shift / size,
            until=source.until,
            energies=[(edge + shift) / size for edge in span] if span else None,
            infrared=source.infrared is not None,
        ),
    )
