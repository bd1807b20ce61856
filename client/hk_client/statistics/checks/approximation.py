"""Herman–Kluk's own error, by what exact dynamics would give: the norm 1, |C| ≤ C(0), or a grid's values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hk_client.model.broadening import damping
from hk_client.model.kinds import METHODS
from hk_client.statistics.checks import step
from hk_client.statistics.curves import Curve
from hk_client.statistics.evidence import NOTICEABLE, Evidence, Finding, either
from hk_client.statistics.step import beyond_chance
from hk_client.statistics.trust import lost_share

_SIGMAS = 4.0
_ROUNDING = 1e-9
# Herman–Kluk moves the norm by a percent or two in most anharmonic wells. The verdict alone speaks of that.
_USUAL = 0.02
_USUAL_GAP = 0.03  # and it moves a curve by about as much
_BROKEN = 0.25  # a norm so far from 1 may itself be why a curve has died
_BLAME = "That is the error of the Herman–Kluk approximation itself, and more samples will not help."


def norm(evidence: Evidence) -> Iterator[Finding]:
    # Lost trajectories take their share of the norm along, twice in a pair. That is not the method's fault.
    lost = np.zeros(len(evidence.times))
    for stream in (stream for stream in evidence.estimates if stream.sampling.integrand != "spectrum"):
        lost = np.maximum(lost, lost_share(stream))
    for at, value, error, sigmas, own in _norms(evidence):
        departure = np.where(at < evidence.trusted, np.maximum(value - 1, 1 - 2 * lost[at] - value), 0.0)
        departure[~(departure > sigmas * error + _ROUNDING)] = 0.0
        if departure.any():
            worst = int(departure.argmax())
            noticed = departure - 2 * error > (_USUAL if own else _harmless_departure(evidence, at))
            if all(name in evidence.refereed for name in evidence.curves):
                noticed &= departure > _BROKEN  # Their own errors are known, and the norm is not among them.
            first = int(at[(noticed if noticed.any() else departure > 0).argmax()])
            yield Finding(
                "norm",
                "method",
                f"{_whose(evidence)} leaves 1 by more than its error from t = {evidence.time(first)} on, and "
                f"reaches {_with_error(value[worst], error[worst])}. {_BLAME}",
                ("The normalized values are usually closer. " if own else "") + _advice(evidence),
                at=first,
                share=float(departure[worst]),
                warn=bool(noticed.any()),
            )


def unseen_departure(evidence: Evidence) -> float:
    """How far the norm of a job without pairs could leave 1 unnoticed, at a typical time."""
    limits = [np.median(sigmas * error) for _, _, error, sigmas, own in _norms(evidence) if not own]
    return float(min(limits, default=0.0))


def _whose(evidence: Evidence) -> str:
    for stream in evidence.estimates:
        if (part := stream.maxima.get("norm_check_coordinates")) is not None:
            return f"The norm of the most anharmonic part, {' and '.join(f'q{j + 1:.0f}' for j in part)},"
    return "The norm"


def _relevance(evidence: Evidence) -> np.ndarray:
    """What counts of an error at each time. A band's line width hides the late ones."""
    if (band := evidence.spec.band) and band.fwhm:
        return damping(band.window, band.fwhm, evidence.times)
    return np.ones(len(evidence.times))


def _harmless_departure(evidence: Evidence, at: np.ndarray) -> np.ndarray:
    """At each of these times. A wave's error is half the norm's, and matters little once a curve has died."""
    harm = np.zeros(len(evidence.times))
    for curve in (curve for curve in evidence.curves.values() if curve.observable.traits.timed):
        harm = np.fmax(harm, np.abs(curve.value).max(axis=1) / curve.size / 2)
    still_to_come = np.maximum.accumulate((harm * _relevance(evidence))[::-1])[::-1]
    return np.minimum(NOTICEABLE / still_to_come[at], _BROKEN)


def _norms(evidence: Evidence) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, float, bool]]:
    """Output times, the norm, its error, how many errors count, and whether it divides the job's values."""
    for stream, estimates in evidence.estimates.items():
        if stream.sampling.integrand == "pair":
            at = np.arange(len(estimates.real))
            yield (
                at,
                estimates.real[:, 0],
                estimates.stderr[:, 0],
                beyond_chance(estimates.units, len(at)),
                True,
            )
        elif "norm_check" in stream.totals:  # the engine's check for jobs without pairs
            units, *sums = stream.totals["norm_check"].T
            value, error = _from_the_start(units, *(np.array(sums) / units))
            at = stream.maxima["norm_check_times"].astype(int)
            yield at, value, error, beyond_chance(units.min(), len(at)), False


def _from_the_start(units: np.ndarray, *means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The norm and its error, off the regression line on the same pairs' norm at t = 0, which is 1."""
    norm, square, start, start_square, mixed = means
    spread, covariance = np.maximum(start_square - start**2, _ROUNDING), mixed - norm * start
    residual = np.maximum(square - norm**2 - covariance**2 / spread, 0.0) / (units - 2)
    return norm + covariance / spread * (1 - start), np.sqrt(residual * (1 + (1 - start) ** 2 / spread))


def against_exact(evidence: Evidence) -> Iterator[Finding]:
    """Where the engine has solved the job on a grid too, the error is known."""
    findings = []
    for name in evidence.refereed:
        curve = evidence.curves[name]
        at, gap, sure, size = _gaps(curve, evidence)
        if gap.any():
            noticed = sure * _relevance(evidence)[at] > _USUAL_GAP * size
            first = int(at[(noticed if noticed.any() else gap > 0).argmax()])
            amount = evidence.amount(gap.max(), curve.observable)
            text = (
                f"{name} leaves the exact solution by more than its error bar from t = "
                f"{evidence.time(first)} on, by up to {amount}. {_BLAME}"
            )
            advice, share = "The method exact is quick for this job.", float(gap.max() / size)
            findings.append(
                Finding("exact", "method", text, advice, first, share=share, warn=bool(noticed.any()))
            )
    if findings:
        yield max(findings, key=lambda finding: (finding.warn, finding.share))


def method_errors(evidence: Evidence) -> dict[str, float]:
    return {name: float(_gaps(evidence.curves[name], evidence).found.max()) for name in evidence.refereed}


class _Gaps(NamedTuple):
    """To the exact solution, at the outputs `at`. They are 0 where they do not stand out from the noise."""

    at: np.ndarray
    found: np.ndarray
    sure: np.ndarray  # less two standard errors
    size: float  # of the curve


def _gaps(curve: Curve, evidence: Evidence) -> _Gaps:
    assert curve.stream is not None
    assert curve.step_error is not None
    at = curve.stream.maxima["exact_times"].astype(int)
    real, imag, own_error = curve.stream.maxima[f"exact {curve.observable.name}"]
    exact, error = real + 1j * imag, curve.stderr[at]
    size = max(step.size(curve, evidence.problem), np.abs(exact).max())
    # Both take the same steps, so most of the step's error cancels. What does not is no fault of the method.
    gap = np.abs(curve.value[at] - exact) - own_error - curve.step_error[at] - _ROUNDING * size
    sigmas = beyond_chance(evidence.estimates[curve.stream].units, gap.size)
    gap = np.where((gap > sigmas * error) & (at < evidence.trusted)[:, None], gap, 0.0)
    return _Gaps(at, gap.max(axis=1), np.fmax(gap - 2 * error, 0.0).max(axis=1), size)


def overlap(evidence: Evidence) -> Iterator[Finding]:
    for name, curve in evidence.curves.items():
        if not (curve.stream and curve.observable.traits.overlap and evidence.trusted):
            continue
        modulus, error = np.abs(curve.value[: evidence.trusted, 0]), curve.stderr[: evidence.trusted, 0]
        excess = modulus - modulus[0]
        excess[~(excess > _SIGMAS * np.hypot(error, error[0]) + _ROUNDING * modulus[0])] = 0.0
        if excess.any():
            worst, noticed = int(excess.argmax()), excess > NOTICEABLE * modulus[0]
            yield Finding(
                "overlap",
                "method",
                f"|{name}| reaches {_with_error(modulus[worst], error[worst])} at t = "
                f"{evidence.time(worst)}, but can never exceed the {modulus[0]:.3g} at which it starts. "
                f"{_BLAME}",
                _advice(evidence),
                at=int(noticed.argmax()),
                share=float(excess[worst] / modulus[0]),
                warn=bool(noticed.any()),
            )


def _with_error(value: float, error: float) -> str:
    """Both to the error's first digit."""
    decimals = int(np.clip(-np.floor(np.log10(max(error, _ROUNDING * abs(value), 1e-30))), 0, 30))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _advice(evidence: Evidence) -> str:
    options = ["another frozen_width", "a shorter time"]
    if evidence.problem.dimension <= METHODS["exact"].max_dimension:
        options.append("the method exact")
    return f"Try {either(options)}."
