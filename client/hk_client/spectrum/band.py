"""A vibronic band: the line shape against the photon's energy or wavelength, with its factor and rates."""

from dataclasses import replace

import numpy as np

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.bands import band_range
from hk_client.model.spec import load_spec
from hk_client.model.spec.band import Band
from hk_client.record.core import Record
from hk_client.spectrum import aliasing, sources, windows
from hk_client.spectrum.core import Spectrum
from hk_client.spectrum.curve import Curve
from hk_client.spectrum.emission import emission_rates
from hk_client.spectrum.options import quantity
from hk_client.spectrum.peaks import find_peaks
from hk_client.spectrum.photon_axis import PhotonAxis
from hk_client.spectrum.provenance import provenance
from hk_client.spectrum.signal import Signal
from hk_client.spectrum.transform import Transform

_MARGIN = 5  # line widths that are shown beyond the band
_FOLDED = 0.002  # of the band's height, where one period meets the next
_LOWEST_PHOTON = 0.05  # of the 0–0 line's energy; a wavelength has no end towards zero
_POWERS = {"line shape": 0, "absorption": 1, "emission": 3}  # of ω


def build_band(
    result: Record,
    observable: str | None,
    window: str | None,
    fwhm: float | str | None,
    unit: str | None,
    offset: float | str,
    energies: tuple[float | str, float | str] | None,
    until: float | str | None,
    line_shape: bool,
) -> Spectrum:
    """The peaks are those of the line shape, and their weights its shares: Franck–Condon factors, for one."""
    spec, unit = load_spec(result.spec), unit or "cm^-1"
    band, axis = spec.band, PhotonAxis(result, unit)
    assert band is not None
    shift = axis.difference("offset", offset)
    origin, sign = (band.origin or 0.0) + shift, -1 if band.emission else 1
    if axis.is_wavelength and origin <= 0:
        raise ResultError('unit: nm needs the energy of the 0–0 line; give it as the offset, as in "3.1 eV"')
    window, names = str(window or band.window).lower(), [observable] if observable else list(band.dipole)
    last = None if until is None else quantity(result, "until", until, units.TIME)
    asked = None if fwhm is None else axis.difference("fwhm", fwhm)
    width, warnings = _width(result, band, window, asked, last)
    transform, parts = sources.windowed(result, [result[name] for name in names], window, width, last)
    signal = Signal.total(parts)
    curve, occupied, folded = _line_shape(transform, signal, band_range(spec.problem(), band.zero_line), band)
    warnings += sources.ringing(transform, signal) + folded
    warnings += sources.untrusted(result, float(transform.times[-1]), until is not None)
    warnings += [
        f"{note.replace('the', 'The', 1) if note.startswith('the ') else note}." for note in band.notes
    ]

    photon = origin + sign * (curve.energy - band.zero_line)
    points = np.flatnonzero(occupied & ((photon > _LOWEST_PHOTON * origin) | (origin <= 0)))
    photon, rates = photon[points], {}
    if band.emission and origin > 0:
        rates = emission_rates(result, band, transform, window, last, origin, curve.energy[points], photon)
    kind = "line shape" if line_shape or origin <= 0 else "emission" if band.emission else "absorption"
    factor = photon ** _POWERS[kind]
    if kind != "absorption":  # The others are densities along the axis. A cross-section is not.
        factor /= axis.slope(photon)
    factor /= np.sum(curve.intensity[points] * factor * axis.slope(photon)) * curve.spacing

    least, most = sorted(axis.position("energies", x) for x in energies) if energies else (-np.inf, np.inf)
    shown = np.flatnonzero((photon >= least) & (photon <= most))
    if len(shown) < 2:
        raise ResultError("energies: the band has no points in this range")
    shown = shown[np.argsort(axis.shown(photon[shown]))]
    placed = [(origin + sign * (peak.energy - band.zero_line), peak) for peak in find_peaks(curve)]
    peaks = [
        replace(peak, energy=axis.shown(at), energy_error=peak.energy_error * axis.slope(at))
        for at, peak in placed
        if photon[shown].min() <= at <= photon[shown].max()
    ]
    return Spectrum(
        energy=axis.shown(photon[shown]),
        intensity=(curve.intensity[points] * factor)[shown],
        error=(curve.error[points] * factor)[shown],
        peaks=tuple(sorted(peaks, key=lambda peak: peak.energy)),
        unit=unit,
        fwhm=transform.fwhm * axis.slope(origin),
        warnings=(*result.warnings, *warnings, *(text for rate in rates.values() for text in rate.warnings)),
        provenance=provenance(
            result,
            names,
            curve,
            window=window,
            offset=shift * axis.slope(origin),
            until=float(transform.times[-1]),
            energies=sorted([axis.shown(least), axis.shown(most)]) if energies else None,
            band=kind,
            strength=float(signal.value[0].real),
        ),
        rates=rates,
    )


def _line_shape(
    transform: Transform, signal: Signal, span: tuple[float, float] | None, band: Band
) -> tuple[Curve, np.ndarray, list[str]]:
    """Of area 1, over a period about the band's `span`; the points that the band occupies; and warnings."""
    strength = float(signal.value[0].real)
    if not strength > 0:
        raise ResultError("the band has no intensity: its operator is zero")
    low, high = span or (band.zero_line - transform.period / 4, band.zero_line + 3 * transform.period / 4)
    scaled = signal.mapped(lambda x: x / strength, signal.stderr / strength)
    curve, margin = transform.curve(scaled, (low + high - transform.period) / 2), _MARGIN * transform.fwhm
    # A band that is wider than the period does not fall to zero where one period meets the next.
    far = np.array([transform.period / 4])
    wings = curve.line.height * (curve.line.ripple(far) + abs(curve.line.profile(far)))[0]
    folded = curve.intensity[0] > _FOLDED * curve.intensity.max() + wings + 3 * curve.error[0]
    warning = f"Aliasing: the band is wider than the output times can tell apart. {aliasing.ADVICE}"
    return curve, (curve.energy > low - margin) & (curve.energy < high + margin), [warning] * bool(folded)


def _width(
    result: Record, band: Band, window: str, asked: float | None, until: float | None
) -> tuple[float | None, list[str]]:
    """The job's own width, unless the times that may be used are too few for it."""
    if asked is not None and asked <= 0:
        raise ResultError("fwhm: must be positive")
    if asked or band.fwhm is None or window not in windows.BROADENINGS:
        return asked, []
    last = min(result.times[-1], (result.trusted_until or 0.0) if until is None else until)
    if last < 0.99 * windows.time_for_width(band.fwhm, window):
        return None, ["The lines are wider than the job meant them to be, since the times in use end early."]
    return band.fwhm, []
