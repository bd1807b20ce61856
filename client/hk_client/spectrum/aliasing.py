"""Choosing the period of a sampled spectrum that holds the real energies, and warning of folded lines."""

from collections.abc import Callable, Sequence

import numpy as np

from hk_client.errors import ResultError, SpecError
from hk_client.model.energies import best_centre, classical_energies, folded_share
from hk_client.model.problem import Problem
from hk_client.model.spec import load_spec
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.spectrum.peaks import Peak
from hk_client.statistics.document import Floats

ADVICE = "Lower time.output_every, or the step."
_MARGIN = 2  # The folded share is a classical estimate, and a folded line may outweigh it.
_MOST_NAMED = 12


def lowest_energy(
    result: Record, problem: Problem, name: str, period: float, span: tuple[float, float] | None
) -> tuple[float, float, list[str]]:
    """Where the period that is computed starts, the share of the state that is folded in, and warnings."""
    operator = any(o.name == name and o.operator is not None for o in problem.observables)
    classical = classical_energies(problem, operator=operator)
    if span is not None:
        check_span(span, period)
        centre = (span[0] + span[1]) / 2
    elif classical is not None:
        centre = best_centre(classical, period)
    elif "energy" in result and np.isfinite(result["energy"].value[0]):
        centre = float(result["energy"].value[0])
    else:
        raise ResultError(
            "energies: give a range, since the client cannot tell where this state's energy lies"
        )
    lowest = centre - period / 2
    shown = span or (lowest, lowest + period)
    share = 0.0 if classical is None else folded_share(classical, *shown, period)
    return lowest, share, warnings(classical, *shown, period)


def doubtful_peaks(peaks: Sequence[Peak], folded: float, show: Callable[[float], str]) -> list[str]:
    """Names the peaks that the `folded` weight could have made. The signal cannot tell which it did make."""
    weak = [show(peak.energy) for peak in peaks if folded and peak.weight <= _MARGIN * folded]
    if not weak:
        return []
    if len(weak) == len(peaks):
        return ["Any of these peaks may be a folded one."]
    more = f" and {len(weak) - _MOST_NAMED} more" if len(weak) > _MOST_NAMED else ""
    return [f"These peaks are weak enough to be folded ones: {', '.join(weak[:_MOST_NAMED])}{more}."]


def of_time_average(result: Record, series: Series) -> list[str]:
    """The engine takes as many times as keep other lines off the grid. The first release did not."""
    try:
        problem = load_spec(result.spec).problem()
    except SpecError:
        return ["Aliasing was not checked, since the result's spec cannot be read."]
    energy, every = series.axes["energy"], series.sampling.get("output_every")
    if every is not None:
        return [
            f"At time.output_every = {problem.output_every}, aliasing would fold other lines into this "
            f"range, so the spectrum was computed with {every}."
        ]
    classical = classical_energies(problem)
    if classical is None and series.deviations is not None:
        return []  # the engine has checked the plugin
    return warnings(classical, energy[0], energy[-1], 2 * np.pi * problem.epsilon / float(result.times[1]))


def check_span(span: tuple[float, float], period: float) -> None:
    if (ratio := (span[1] - span[0]) / period) > 1:
        raise ResultError(f"energies: the range is {ratio:.3g} times what the times can tell apart. {ADVICE}")


def warnings(classical: Floats | None, low: float, high: float, period: float) -> list[str]:
    if classical is None:
        return ["Aliasing was not checked, since the client cannot evaluate the potential."]
    if share := folded_share(classical, low, high, period):
        size = f"{share:.1%}" if share >= 1e-3 else f"{share:.2%}"
        return [
            f"Aliasing: about {size} of the state is folded into this range from other energies, so peaks of "
            f"about that weight or less may be false. {ADVICE}"
        ]
    return []
