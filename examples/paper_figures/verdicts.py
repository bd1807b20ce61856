"""A claim, its measurement with an error, and the rule that judges it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Errors come from about ten runs, so they are rough themselves.
SIGMAS = 4
FEWEST_RUNS = 8
# What "about" and "similar" allow, as a factor in variance: 1.7 in error.
ABOUT = 3


class Measured(NamedTuple):
    value: float
    error: float
    runs: int


class Claim(NamedTuple):
    subject: str
    paper: str
    theory: float | None
    value: float
    error: float
    verdict: str


def jackknife(statistic: Callable[..., float], *arrays: np.ndarray) -> Measured:
    """A statistic of the arrays' means over runs, and its standard error from leaving out one run in turn."""
    runs = len(arrays[0])
    partial = [statistic(*(np.delete(a, run, axis=0).mean(axis=0) for a in arrays)) for run in range(runs)]
    whole = statistic(*(a.mean(axis=0) for a in arrays))
    return Measured(float(whole), float(np.std(partial) * math.sqrt(runs - 1)), runs)


def ratio(top: np.ndarray, bottom: np.ndarray) -> Measured:
    """Of two means over runs, as a geometric mean over the times. The error is found for the logarithm."""
    log = jackknife(lambda a, b: np.log(a / b).mean(), top, bottom)
    return Measured(math.exp(log.value), math.exp(log.value) * log.error, log.runs)


def quotient(a: Measured, b: Measured) -> Measured:
    """Of independent measurements."""
    value = a.value / b.value
    return Measured(value, value * math.hypot(a.error / a.value, b.error / b.value), min(a.runs, b.runs))


def _claim(subject: str, paper: str, theory: float | None, measured: Measured, verdict: str) -> Claim:
    verdict = verdict if measured.runs >= FEWEST_RUNS else "too few runs"
    return Claim(subject, paper, theory, measured.value, measured.error, verdict)


def equals(subject: str, printed: float, correct: float, measured: Measured) -> Claim:
    def agrees(number: float) -> bool:
        return abs(measured.value - number) <= SIGMAS * measured.error

    if agrees(printed):
        blurred = measured.error > 0.2 * measured.value or (
            agrees(correct) and not math.isclose(printed, correct)
        )
        verdict = "undecided" if blurred else "holds"
    else:
        verdict = "fails; the correction holds" if agrees(correct) else "fails"
    return _claim(subject, number(printed), correct, measured, verdict)


def between(
    subject: str, paper: str, low: float, high: float, measured: Measured, theory: float | None = None
) -> Claim:
    """Judges a ratio by two standard errors of its logarithm."""
    spread = math.exp(2 * measured.error / measured.value)
    least, most = measured.value / spread, measured.value * spread
    inside, outside = low <= least and most <= high, most < low or high < least
    verdict = "holds" if inside else "fails" if outside else "undecided"
    return _claim(subject, paper, theory, measured, verdict)


def about(subject: str, factor: float, measured: Measured, theory: float | None = None) -> Claim:
    return between(subject, f"about {factor:g}", factor / ABOUT, factor * ABOUT, measured, theory)


def above_one(subject: str, measured: Measured, theory: float | None = None) -> Claim:
    return between(subject, "above 1", 1, math.inf, measured, theory)


def number(x: float, digits: int = 4) -> str:
    return f"{float(f'{x:.{digits}g}'):,.10g}"


def table(claims: list[Claim]) -> str:
    """Markdown, which reads well in a terminal too."""
    rows = [("Quantity", "Paper", "Theory", "Measured", "Verdict")]
    for subject, paper, theory, value, error, verdict in claims:
        places = 1 - math.floor(math.log10(error))
        measured = " ± ".join(f"{round(x, places):,.{max(places, 0)}f}" for x in (value, error))
        rows.append((subject, paper, "" if theory is None else number(theory), measured, verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [" | ".join(map(str.ljust, row, widths)) for row in rows]
    lines.insert(1, " | ".join("-" * width for width in widths))
    return "\n".join(f"| {line} |" for line in lines)
