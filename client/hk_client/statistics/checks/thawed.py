"""The thawed Gaussian's own error, which the engine estimates from what it leaves out of the potential."""

from collections.abc import Iterator

import numpy as np

from hk_client.model.kinds import METHODS
from hk_client.statistics.evidence import Evidence, Finding, either

# Of the estimated distance from the true wave, whose norm is 1. An observable's error is commonly a third of
# that distance. At the second value the first-order estimate itself stops being reliable.
_POOR, _USELESS = 0.03, 0.5


def left_out(evidence: Evidence) -> Iterator[Finding]:
    notes = evidence.sums.notes
    if not any(notes.get("wave_error", ())):
        return
    # An overall phase changes no expectation value.
    with_phase = not all(observable.traits.pairs for observable in evidence.problem.observables)
    error = np.array(notes["wave_error" if with_phase else "shape_error"])
    options = ["a shorter time"] + [
        f"the method {name}"
        for name, method in METHODS.items()
        if method.symbols in ("matrix_elements", "grid")
        and evidence.problem.dimension <= method.max_dimension
    ]
    advice, worst = f"Try {either(options)}.", float(error[-1])
    if worst <= _POOR:
        text = f"It is about {worst:.1g} of the wave, as the potential is not quite harmonic."
        yield Finding("thawed", "method", text, advice, share=worst, warn=False)
    else:
        first, useless = int((error > _POOR).argmax()), error > _USELESS
        later = (
            f"{_USELESS:.0%} at t = {evidence.time(int(useless.argmax()))}"
            if useless.any()
            else f"{worst:.0%} at the end"
        )
        text = (
            "The thawed Gaussian needs a potential that is harmonic across the packet, and this one is not: "
            f"the wave is wrong by over {_POOR:.0%} from t = {evidence.time(first)} on, and by about {later}."
        )
        yield Finding("thawed", "method", text, advice, at=first, share=min(worst, _USELESS))
        if useless.any():
            yield Finding(
                "thawed", "method", text, advice, at=int(useless.argmax()), distrust=True, warn=False
            )
    yield from _small_probabilities(evidence, np.array(notes["shape_error"]), advice)


def _small_probabilities(evidence: Evidence, error: np.ndarray, advice: str) -> Iterator[Finding]:
    """A wave that is wrong by e moves a probability P by up to 2e√P + e², which may dwarf a small one."""
    for name, curve in evidence.curves.items():
        if curve.observable.normal is None or curve.observable.operator is not None:
            continue
        rarer = np.clip(min(curve.value.max(), 1 - curve.value.min()), 0.0, 1.0)
        bound = 2 * error * np.sqrt(rarer) + error**2
        if bound[-1] > rarer / 2:
            text = (
                f"{name} rests on the packet's far tail, which one Gaussian does not get right: its error "
                f"may be {min(bound[-1], 1):.1g}."
            )
            yield Finding(
                f"tail of {name}", "method", text, advice, at=int((bound > rarer / 2).argmax()), share=1.0
            )
