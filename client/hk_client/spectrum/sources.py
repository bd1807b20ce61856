"""The two observables that give a spectrum, each turned into a Curve in the job's own units."""

import math
from dataclasses import dataclass

import numpy as np

from hk_client.errors import ResultError
from hk_client.model.spec import load_spec
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.spectrum import aliasing, windows
from hk_client.spectrum.curve import Curve, LineShape
from hk_client.spectrum.signal import Signal
from hk_client.spectrum.transform import Transform
from hk_client.statistics.document import Floats

FEWEST_TIMES = 4
RINGING = 0.02  # of the windowed signal, where it is cut off
# A line that stands k errors high rests on at least k² trajectories.
TIME_AVERAGE_SIGMAS = 3.0
SINC_SQUARED_HALF = 1.391557378  # (sin(x)/x)² = 1/2


@dataclass(frozen=True)
class Source:
    curve: Curve
    until: float
    warnings: list[str]
    infrared: float | None = None  # the curve times this and the energy is an infrared spectrum
    folded: float = 0.0  # the weight that aliasing brings into the range


def from_autocorrelation(
    result: Record,
    series: Series,
    window: str,
    fwhm: float | None,
    energies: tuple[float, float] | None,
    until: float | None,
) -> Source:
    problem = load_spec(result.spec).problem()
    transform, (signal,) = windowed(result, [series], window, fwhm, until)
    lowest, share, warnings = aliasing.lowest_energy(result, problem, series.name, transform.period, energies)
    warnings += ringing(transform, signal) if fwhm else []
    folded = share * float(abs(signal.value[0]))
    return Source(transform.curve(signal, lowest), float(transform.times[-1]), warnings, folded=folded)


def windowed(
    result: Record, curves: list[Series], window: str, fwhm: float | None, until: float | None
) -> tuple[Transform, list[Signal]]:
    """The transform over the times that can be used, and the curves at those times."""
    times, epsilon = _usable_times(result, until), float(result.spec.get("epsilon", 1.0))
    signals = [Signal.of(series, len(times)) for series in curves]
    for series, signal in zip(curves, signals, strict=True):
        if not signal.defined:
            raise ResultError(f"{series.name} or its error is undefined at some times: it needs more samples")
    weights, width = windows.weights(window, times, fwhm and fwhm / epsilon)
    transform = Transform(times, weights, epsilon, width * epsilon)
    if transform.fwhm > transform.period / 2:
        raise ResultError("fwhm: lines this wide need more closely spaced times; lower time.output_every")
    return transform, signals


def ringing(transform: Transform, signal: Signal) -> list[str]:
    size = abs(signal.value)
    if transform.window[-1] * size[len(size) // 2 :].max() > RINGING * size.max():
        return ["The run is too short for this fwhm, so the lines are wider and have side lobes."]
    return []


def untrusted(result: Record, last: float, chosen: bool) -> list[str]:
    """Warnings of a spectrum that uses the times until `last`, which the user may have chosen."""
    if result.trusted_until is None or last > result.trusted_until:
        return ["The spectrum uses times that are not trusted, so its error may be too small."]
    if not chosen and not result.trusted.all():
        return [f"Only the trusted times, until t = {result.display.show('time', last)}, are used."]
    return []


def _usable_times(result: Record, until: float | None) -> Floats:
    if until is None and result.trusted_until is None:
        raise ResultError("no time of this result is trusted: add samples, or give `until` to use it anyway")
    last = (result.trusted_until or 0.0) if until is None else until
    times = result.times[result.times <= last * (1 + 1e-9)]
    # The last output may come early. The transform needs evenly spaced times, so it does without.
    if len(times) > 2 and not math.isclose(times[-1] - times[-2], times[1], rel_tol=1e-6):
        times = times[:-1]
    if len(times) < FEWEST_TIMES:
        limit = result.display.show("time", last)
        cause = "trusted output times" if until is None else f"output times until {limit}"
        raise ResultError(f"a spectrum needs {FEWEST_TIMES} or more {cause}, and there are {len(times)}")
    if not np.allclose(times, times[1] * np.arange(len(times)), rtol=1e-9, atol=0) or times[1] <= 0:
        raise ResultError("a spectrum needs evenly spaced times from 0 on")
    return times


def from_time_average(result: Record, series: Series) -> Source:
    """Lines of the shape (T/2πε) sinc²((E − Eₙ)T/2ε), on the job's grid.

    The error is a function of exponential type T/ε, so by Bernstein's inequality that of the slope is
    at most T/ε times its largest value.
    """
    energy, end, signal = series.axes["energy"], float(result.times[-1]), Signal.of(series)
    if not (end > 0 and signal.defined):
        raise ResultError(f"{series.name} or its error is undefined: it needs more samples or a longer run")
    rate = end / float(result.spec.get("epsilon", 1.0))
    area = float(np.clip(np.trapezoid(signal.value, energy), 0.0, 1.0))
    line = LineShape(
        height=rate / (2 * math.pi),
        fwhm=4 * SINC_SQUARED_HALF / rate,
        profile=lambda distance: np.sinc(distance * rate / (2 * math.pi)) ** 2,
        ripple=lambda distance: 1 / np.maximum(distance * rate / 2, 1.4 * math.pi) ** 2,
        faintest=2e-3 * math.sqrt(area),
        exact=False,  # each trajectory puts its line at a slightly different energy
    )
    curve = Curve(
        energy=energy,
        intensity=signal.value,
        error=signal.stderr,
        line=line,
        sigmas=TIME_AVERAGE_SIGMAS,
        slope_bound=rate * float(signal.stderr.max()),
        scatter=signal.deviations,
        step_shift=signal.step_shift,
        step_seen=signal.step_seen,
    )
    coarse = "The energy grid has under 3 points in a line's width, so peaks may be misplaced or missed."
    warnings = [coarse] if curve.spacing > line.fwhm / 3 else []
    return Source(curve, end, warnings + aliasing.of_time_average(result, series))
