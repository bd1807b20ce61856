"""The two observables that give a spectrum, each turned into a Curve in the job's own units."""

import math
from dataclasses import dataclass

import numpy as np

from hk_client.errors import ResultError
from hk_client.model.problem import Problem
from hk_client.model.spec import load_spec
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.spectrum import aliasing, windows
from hk_client.spectrum.peaks import Curve
from hk_client.spectrum.transform import Transform
from hk_client.statistics.document import Floats

FEWEST_TIMES = 4
RINGING = 0.02  # of the windowed signal, where it is cut off
SINC_SQUARED_HALF = 1.391557378  # (sin(x)/x)² = 1/2


@dataclass(frozen=True)
class Source:
    curve: Curve
    fwhm: float
    until: float
    warnings: list[str]


def from_autocorrelation(
    result: Record,
    series: Series,
    window: str,
    fwhm: float | None,
    energies: tuple[float, float] | None,
    until: float | None,
) -> Source:
    problem = load_spec(result.spec).problem()
    times = _usable_times(result, until)
    signal, stderr = series.value[: len(times)], series.stderr[: len(times)]
    if not (np.isfinite(signal) & np.isfinite(stderr)).all():
        raise ResultError(f"{series.name} or its error is undefined at some times: it needs more samples")
    weights, width = windows.weights(window, times, fwhm and fwhm / problem.epsilon)
    transform = Transform(times, weights, problem.epsilon)
    if width * problem.epsilon > transform.period / 2:
        raise ResultError("fwhm: lines this wide need more closely spaced times; lower time.output_every")
    lowest, warnings = _lowest_energy(result, problem, transform.period, energies)
    if fwhm and weights[-1] * abs(signal[len(times) // 2 :]).max() > RINGING:
        warnings.append("The run is too short for this fwhm, so the lines are wider and have side lobes.")
    curve = transform.curve(signal, stderr, lowest)
    return Source(curve, width * problem.epsilon, float(times[-1]), warnings)


def _usable_times(result: Record, until: float | None) -> Floats:
    if until is None and result.trusted_until is None:
        raise ResultError("no time of this result is trusted: add samples, or give `until` to use it anyway")
    last = (result.trusted_until or 0.0) if until is None else until
    times = result.times[result.times <= last * (1 + 1e-9)]
    # The last output may come early. The transform needs evenly spaced times, so it does without.
    if len(times) > 2 and not math.isclose(times[-1] - times[-2], times[1], rel_tol=1e-6):
        times = times[:-1]
    if len(times) < FEWEST_TIMES:
        cause = "trusted output times" if until is None else f"output times until {until:g}"
        raise ResultError(f"a spectrum needs {FEWEST_TIMES} or more {cause}, and there are {len(times)}")
    if not np.allclose(times, times[1] * np.arange(len(times)), rtol=1e-9, atol=0) or times[1] <= 0:
        raise ResultError("a spectrum needs evenly spaced times from 0 on")
    return times


def _lowest_energy(
    result: Record, problem: Problem, period: float, energies: tuple[float, float] | None
) -> tuple[float, list[str]]:
    """Where the period that is computed starts, and warnings of lines that may be folded into it."""
    classical = aliasing.classical_energies(problem)
    advice = "Lower time.output_every, or the step."
    if energies is not None:
        if energies[1] - energies[0] > period:
            ratio = (energies[1] - energies[0]) / period
            raise ResultError(
                f"energies: the range is {ratio:.3g} times what the times can tell apart. {advice}"
            )
        centre = (energies[0] + energies[1]) / 2
    elif classical is not None:
        centre = aliasing.best_centre(classical, period)
    elif "energy" in result and np.isfinite(result["energy"].value[0]):
        centre = float(result["energy"].value[0])
    else:
        raise ResultError(
            "energies: give a range, since the client cannot tell where this state's energy lies"
        )
    if classical is None:
        return centre - period / 2, [
            "Aliasing was not checked, since the client cannot evaluate the potential."
        ]
    share = aliasing.folded_share(
        classical, centre, period, energies[1] - energies[0] if energies else period
    )
    if share > aliasing.TAIL:
        warning = f"Aliasing: about {share:.1%} of the state is folded into this range from other energies."
        return centre - period / 2, [f"{warning} {advice}"]
    return centre - period / 2, []


def from_time_average(result: Record, series: Series) -> Source:
    """Lines of the shape (T/2πε) sinc²((E − Eₙ)T/2ε), on the job's grid.

    The error is a function of exponential type T/ε, so by Bernstein's inequality that of the slope is
    at most T/ε times its largest value.
    """
    energy, end = series.axes["energy"], float(result.times[-1])
    if not (end > 0 and (np.isfinite(series.value) & np.isfinite(series.stderr)).all()):
        raise ResultError(f"{series.name} or its error is undefined: it needs more samples or a longer run")
    rate = end / float(result.spec.get("epsilon", 1.0))
    curve = Curve(
        energy=energy,
        intensity=series.value,
        error=series.stderr,
        slope_error=rate * float(series.stderr.max()),
        line_height=rate / (2 * math.pi),
        faintest=2e-3,
        ripple=lambda distance: 1 / np.maximum(distance * rate / 2, 1.4 * math.pi) ** 2,
    )
    fwhm = 4 * SINC_SQUARED_HALF / rate
    coarse = "The energy grid has under 3 points in a line's width, so peaks may be misplaced or missed."
    return Source(curve, fwhm, end, [coarse] if energy[1] - energy[0] > fwhm / 3 else [])
