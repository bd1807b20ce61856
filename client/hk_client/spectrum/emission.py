"""The rates of an emission band, from its result."""

from dataclasses import replace

from hk_client.model.spec.band import Band
from hk_client.record.core import Record
from hk_client.spectrum import aliasing, rates, sources, windows
from hk_client.spectrum.signal import Signal
from hk_client.spectrum.transform import Transform
from hk_client.statistics.document import Floats


def emission_rates(
    result: Record,
    band: Band,
    transform: Transform,
    window: str,
    until: float | None,
    origin: float,
    energies: Floats,
    photon: Floats,
) -> dict[str, rates.Rate]:
    """Those that the job can give. The band lies at the job's `energies`, where the photon has `photon`."""
    found = {}
    if band.dipole_scale:
        # ω³ would make far too much of a Lorentzian's wings, so this rate always has a Gaussian window.
        narrow, parts = sources.windowed(
            result, [result[name] for name in band.dipole], "gaussian", None, until
        )
        found["radiative"] = rates.radiative(narrow, Signal.total(parts), energies, photon, band.dipole_scale)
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
