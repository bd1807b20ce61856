"""A vibronic band: the line shape against the photon's energy or wavelength, with its factor and rates."""

from dataclasses import replace
from typing import Any

import numpy as np

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.bands import band_range
from hk_client.model.spec import load_spec
from hk_client.model.spec.band import Band
from hk_client.record.core import Record
from hk_client.spectrum import aliasing, rates, sources, windows
from hk_client.spectrum.core import Spectrum
from hk_client.spectrum.curve import Curve
from hk_client.spectrum.options import quantity
from hk_client.spectrum.peaks import Peak, find_peaks
from hk_client.spectrum.signal import Signal
from hk_client.spectrum.transform import Transform
from hk_client.statistics.document import Floats

_MARGIN = 5  # line widths that are shown beyond the band
_FOLDED = 0.002  # of the band's height, where one period meets the next


class _Axis:
    """The unit in which photon energies are given and shown, which may be a wavelength."""

    def __init__(self, result: Record, unit: str) -> None:
        self._result, self.is_wavelength = result, unit.strip() == "nm"
        self.size = quantity(
            result, "unit", f"1 {unit}", units.LENGTH if self.is_wavelength else units.ENERGY
        )

    def shown(self, photon: Any) -> Any:
        return (units.PHOTON / photon if self.is_wavelength else photon) / self.size

    def slope(self, photon: Any) -> Any:
        """|d shown/d photon|"""
        return self.shown(photon) / photon if self.is_wavelength else 1 / self.size

    def position(self, option: str, value: float | str) -> float:
        if str(value).strip().endswith("nm") or (self.is_wavelength and _is_plain(value)):
            length = quantity(self._result, option, value, units.LENGTH, self.size)
            if length <= 0:
                raise ResultError(f"{option}: a wavelength must be positive")
            return units.PHOTON / length
        return self.difference(option, value)

    def difference(self, option: str, value: float | str) -> float:
        found = quantity(self._result, option, value, units.ENERGY, self.size)
        if self.is_wavelength and found and _is_plain(value):
            raise ResultError(f'{option}: with the unit nm, give this energy its own unit, as in "200 cm^-1"')
        return found


def _is_plain(value: float | str) -> bool:
    return not any(letter.isalpha() and letter not in "eE" for letter in str(value))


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
    spec, axis = load_spec(result.spec), _Axis(result, unit := unit or "cm^-1")
    band = spec.band
    assert band is not None
    shift = axis.difference("offset", offset)
    origin, sign = (band.origin or 0.0) + shift, -1 if band.emission else 1
    if axis.is_wavelength and origin <= 0:
        raise ResultError(
            'unit: nm needs the energy of the 0–0 line; give it as the offset, such as "3.1 eV"'
        )
    window = str(window or band.window).lower()
    last = None if until is None else quantity(result, "until", until, units.TIME)
    names = [observable] if observable else list(band.dipole)
    width, warnings = _width(
        result, band, window, None if fwhm is None else axis.difference("fwhm", fwhm), last
    )
    transform, parts = sources.windowed(result, [result[name] for name in names], window, width, last)
    signal = _total(parts)
    strength = float(signal.value[0].real)
    if not strength > 0:
        raise ResultError("the band has no intensity: its operator is zero")
    low, high = band_range(spec.problem(), band.zero_line) or (
        band.zero_line,
        band.zero_line + transform.period / 2,
    )
    curve = transform.curve(
        signal.mapped(lambda x: x / strength, signal.stderr / strength), (low + high - transform.period) / 2
    )
    photon = origin + sign * (curve.energy - band.zero_line)

    margin = _MARGIN * transform.fwhm
    inside = (
        (curve.energy > low - margin)
        & (curve.energy < high + margin)
        & ((photon > origin / 20) | (origin <= 0))
    )
    factor = (
        np.ones_like(photon)
        if line_shape or origin <= 0
        else (photon / origin) ** (3 if band.emission else 1)
    )
    photon_inside, factor = photon[inside], factor[inside]
    if band.emission or line_shape:  # These are densities along the axis. A cross-section is not.
        factor = factor / axis.slope(photon_inside)
    factor /= np.sum(curve.intensity[inside] * factor * axis.slope(photon_inside)) * curve.spacing
    least, most = sorted(axis.position("energies", x) for x in energies) if energies else (-np.inf, np.inf)
    chosen = np.flatnonzero((photon_inside >= least) & (photon_inside <= most))
    if len(chosen) < 2:
        raise ResultError("energies: the band has no points in this range")
    chosen = chosen[np.argsort(axis.shown(photon_inside[chosen]))]
    placed = [(origin + sign * (peak.energy - band.zero_line), peak) for peak in find_peaks(curve)]
    peaks = [
        Peak(axis.shown(at), peak.energy_error * axis.slope(at), peak.weight, peak.weight_error)
        for at, peak in placed
        if photon_inside[chosen].min() <= at <= photon_inside[chosen].max()
    ]
    found = {}
    if band.emission and origin > 0:
        found = _rates(result, band, transform, window, last, origin, curve.energy[inside], photon_inside)
    warnings += sources.ringing(transform, signal) + _folded(curve, high - low > transform.period)
    warnings += sources.untrusted(result, float(transform.times[-1]), until is not None)
    warnings += [
        f"{note[:1].upper()}{note[1:]}." if note.startswith("the") else f"{note}." for note in band.notes
    ]
    return Spectrum(
        energy=axis.shown(photon_inside[chosen]),
        intensity=(curve.intensity[inside] * factor)[chosen],
        error=(curve.error[inside] * factor)[chosen],
        peaks=tuple(sorted(peaks, key=lambda peak: peak.energy)),
        unit=unit,
        fwhm=transform.fwhm * axis.slope(origin),
        warnings=(*result.warnings, *warnings, *(text for rate in found.values() for text in rate.warnings)),
        provenance={
            **result.provenance,
            "observable": " + ".join(names),
            "window": window,
            "offset": shift * axis.slope(origin),
            "until": float(transform.times[-1]),
            "errors": "bound" if curve.scatter is None else "standard",
            "step_in_errors": curve.step_shift is not None,
            "energies": energies and sorted([axis.shown(least), axis.shown(most)]),
            "band": "line shape"
            if line_shape or origin <= 0
            else "emission"
            if band.emission
            else "absorption",
            "strength": strength,
            "samples": result.samples,
            "spec": result.spec,
        },
        rates=found,
    )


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


def _total(signals: list[Signal]) -> Signal:
    def added(field: str) -> Any:
        parts = [getattr(signal, field) for signal in signals]
        return None if any(part is None for part in parts) else sum(parts)

    return Signal(*map(added, ("value", "stderr", "deviations", "step_shift")))


def _folded(curve: Curve, may_be: bool) -> list[str]:
    """A band that is wider than the period does not fall to zero at its ends."""
    if may_be and curve.intensity[0] > _FOLDED * curve.intensity.max() + 3 * curve.error[0]:
        return [f"Aliasing: the band is wider than the output times can tell apart. {aliasing.ADVICE}"]
    return []


def _rates(
    result: Record,
    band: Band,
    transform: Transform,
    window: str,
    until: float | None,
    origin: float,
    energies: Floats,
    photon: Floats,
) -> dict[str, rates.Rate]:
    found = {}
    if band.dipole_scale:
        # ω³ would make far too much of a Lorentzian's wings, so this rate always has a Gaussian window.
        narrow, parts = sources.windowed(
            result, [result[name] for name in band.dipole], "gaussian", None, until
        )
        found["radiative"] = rates.radiative(narrow, _total(parts), energies, photon, band.dipole_scale)
    if band.coupling and window in windows.BROADENINGS:
        energy = band.zero_line + origin
        signal = Signal.of(result[band.coupling], len(transform.times))
        rate, doubts = rates.internal_conversion(transform, signal, window, energy), []
        if transform.period < energy - energies[0] + (energies[-1] - energies[0]) / 4:
            doubts.append(
                f"Aliasing: the rate of internal conversion holds an image of the band. {aliasing.ADVICE}"
            )
        if any(result.diagnostics.get("wave_error", ())):
            doubts.append(
                "The rate of internal conversion rests on the band's far wing, which a thawed Gaussian does "
                "not get right in an anharmonic potential."
            )
        found["internal_conversion"] = replace(rate, warnings=(*rate.warnings, *doubts))
    return found
