"""The verdict of a result in plain words: how far it holds, which error is the largest, and what to do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hk_client.model.paths import is_quadratic
from hk_client.statistics.assessment import Assessment
from hk_client.statistics.checks import approximation, step
from hk_client.statistics.curves import Curve
from hk_client.statistics.evidence import Evidence, Finding, Source

_NAMES: dict[Source, str] = {
    "sampling": "from sampling",
    "step": "the time step's",
    "grid": "the grid's",
    "method": "the method's own",
}
_ROUNDING = 1e-9
_COARSE = 0.05  # A test of the norm that would miss this much says so.
_CLEAR = 5  # so many errors make a curve more than noise about zero


def verdict(assessment: Assessment) -> dict[str, Any]:
    """`level` is good without warnings, bad where the values cannot be used, and otherwise caution."""
    evidence, findings = assessment.evidence, assessment.findings
    if evidence.trusted < len(evidence.times):
        cause = min((finding for finding in findings if finding.distrust), key=lambda finding: finding.at)
        scope = "Not trusted at any time (*). The"
        if evidence.trusted:
            scope = f"Trusted until t = {evidence.time(evidence.trusted - 1)}; * marks later times. There the"
        text = f"{scope} largest error is {_NAMES[cause.source]}. {cause.advice}"
        earlier = [f for f in findings if f.warn and f.share and f.at < evidence.trusted]
        if earlier:
            other = max(earlier, key=lambda finding: finding.share)
            text += f" Before that, it is {_NAMES[other.source]}: see the warning."
        return {"level": "caution" if evidence.trusted else "bad", "largest": cause.source, "text": text}

    # An error that is warned of exceeds its own curve's error bar, and so comes before all error bars.
    warned = [finding for finding in findings if finding.warn and finding.share]
    largest = max(warned or [*findings, *_stated_errors(evidence)], key=lambda finding: finding.share)
    source = _NAMES[largest.source]
    if warned:
        amount = (
            "as large as the values" if largest.share > 0.7 else f"{_percent(largest.share)} of the values"
        )
        text = f"The largest error is {source}, {amount}. It is not part of stderr. {largest.advice}"
        level = "bad" if largest.share > 0.1 else "caution"
    else:
        text = f"Trusted at all times. The largest error is {source}. {largest.text} {largest.advice}"
        if largest.share < _ROUNDING:
            text = "Trusted at all times. No error beyond rounding was found."
        level = "caution" if assessment.warnings else "good"
    undecided = "" if any(finding.source == "step" for finding in warned) else step.undecided(evidence)
    text = " ".join(filter(None, [text.strip(), undecided, _unchecked(evidence)]))
    return {"level": level, "largest": largest.source, "text": text}


def _stated_errors(evidence: Evidence) -> Iterator[Finding]:
    """Each curve's error bar and step error, as shares of its size."""
    curves = list(evidence.curves.values())
    clear = [c for c in curves if c.size > _CLEAR * c.stderr.max() or c.observable.traits.probability]
    for curve in clear or curves:
        yield _stated(curve, curve.stderr, *_error_bar(curve, evidence), evidence)
        if curve.step_error is not None and curve.step_error.any():
            advice = step.advice(evidence.problem.step / 2, evidence).replace("Set", "To lower it, set", 1)
            yield _stated(curve, curve.step_error, "step", advice, evidence)


def _stated(curve: Curve, errors: np.ndarray, source: Source, advice: str, evidence: Evidence) -> Finding:
    error = float(np.nan_to_num(errors).max())
    text = f"It is up to {evidence.amount(error, curve.observable)} in {curve.observable.name}."
    size = max(step.size(curve, evidence.problem), error, 1e-300)
    return Finding("", source, text, advice, share=error / size)


def _error_bar(curve: Curve, evidence: Evidence) -> tuple[Source, str]:
    if curve.stream:
        better = evidence.other_density() if curve.stream.sampling.integrand == "pair" else []
        more = f", and {better[0]} may do more" if better else ""
        return "sampling", f"Four times the samples halve it{more}."
    if evidence.spec.traits.symbols == "grid":
        return "grid", "A shorter time or smoother formulas lower it."
    return "method", "Compare with the method herman_kluk."


def _unchecked(evidence: Evidence) -> str:
    """What the numbers cannot show."""
    integrands = {stream.sampling.integrand for stream in evidence.estimates}
    if "classical" in integrands and evidence.problem.steps:
        return "The method is classical, and no error here counts quantum effects."
    problem = evidence.problem
    if not (integrands & {"pair", "complex"} and problem.steps) or is_quadratic(problem) or evidence.refereed:
        return ""
    tested = "has tested the approximation"
    if (unseen := approximation.unseen_departure(evidence)) > _COARSE:
        tested += f", and only to about {min(unseen, 1):.0%}; more samples sharpen that"
    if any("norm_check_coordinates" in stream.maxima for stream in evidence.estimates):
        return f"Only the norm of the most anharmonic coordinates {tested}."
    if "pair" in integrands or any("norm_check" in stream.totals for stream in evidence.estimates):
        return f"Only the norm {tested}."
    return "The method's own error was not measured; the observable norm would show it."


def _percent(share: float) -> str:
    return f"{share:.0%}" if share > 0.02 else f"{share:.1%}"
