"""The paper's claims against the measurements. A ratio of variances is a ratio of trajectories needed."""

from collections.abc import Iterator

import numpy as np

from . import theory
from .runner import Runs
from .studies import HARMONIC_OBSERVABLES, LOPSIDED, WEIGHTS, Studies
from .theory import Packet
from .verdicts import Claim, Measured, about, above_one, equals, jackknife, quotient, ratio

_SHORT = {"husimi": "H", "sqrt_husimi": "√H", "optimal": "opt"}


def all_claims(studies: Studies) -> dict[str, list[Claim]]:
    return {
        "Variances in closed form": [*_norms(studies), *_appendix(studies.variances)],
        "Ratios of variances at t = 0": list(_initial_gains(studies)),
        "Ratios of variances in the harmonic oscillator": list(_harmonic(studies)),
        "Ratios of variances in the Hénon–Heiles potential": list(_henon_heiles(studies)),
        "Squared intrinsic error over 3V/2N in the Hénon–Heiles potential": list(_intrinsic(studies)),
    }


def _variance(runs: Runs, name: str, field: str = "variance", at: int = 0) -> Measured:
    return jackknife(float, runs.field(name, field)[:, at])


def _gain(worse: Runs, better: Runs, name: str, times: np.ndarray | slice = slice(None)) -> Measured:
    """The estimator's variance includes the ratio's denominator and the chains' correlation."""
    return ratio(*(runs.field(name, "estimator_variance")[:, times] for runs in (worse, better)))


def _pairs(runs: Runs) -> int:
    return runs.samples * len(runs.results)


def _norms(studies: Studies) -> Iterator[Claim]:
    dimensions = list(studies.initial)
    shown = sorted({dimensions[0], dimensions[len(dimensions) // 2], dimensions[-1]})
    for d in shown:
        runs, exact = studies.initial[d]["sqrt_husimi"], theory.sqrt_husimi("norm", Packet(d)).complex
        # In many dimensions a few runs seldom meet the samples that make most of this error.
        error = theory.sqrt_husimi_norm_scatter(d, _pairs(runs))
        measured = _variance(runs, "norm")._replace(error=error)
        yield equals(f"norm, √H, (16/5)^D − 1, D = {d}", exact, exact, measured)
    for d in shown:
        runs, exact = studies.initial[d]["optimal"], theory.optimal_norm(d).complex
        # |h| is constant, so only A² is uncertain.
        error = 2 * np.sqrt(theory.optimal_norm(d).real / _pairs(runs))
        measured = _variance(runs, "norm", "estimator_variance")._replace(error=error)
        yield equals(f"norm, opt, (16/9)^D − 1, D = {d}", exact, exact, measured)
    for d, by_weight in studies.weights.items():
        exact = theory.weighted_norm(("husimi", "sqrt_husimi"), d).complex
        measured = _variance(by_weight["husimi", "sqrt_husimi"], "norm", "estimator_variance")
        yield equals(f"norm, W = H/√H, (16/5)^D − (16/9)^D, D = {d}", exact, exact, measured)


def _appendix(runs: Runs) -> Iterator[Claim]:
    for at, t in enumerate(runs.times):
        for name in ("q1", "p1", "potential", "kinetic", "energy"):
            printed, correct = theory.as_printed(name, LOPSIDED, t), theory.sqrt_husimi(name, LOPSIDED, t)
            yield equals(f"{name}, √H, t = {t:g}", printed, correct.complex, _variance(runs, name, at=at))


def _initial_gains(studies: Studies) -> Iterator[Claim]:
    rivals = [w for w in WEIGHTS if w[1] == "sqrt_husimi"]  # sqrt-Husimi/optimal has no variance to compare
    for d, by_weight in studies.weights.items():
        for name in ("norm", "q1"):
            gains = {w: _gain(by_weight[w], by_weight["husimi", "optimal"], name) for w in rivals}
            rival = min(gains, key=gains.__getitem__)
            exact = None
            if name == "norm":
                exact = theory.weighted_norm(rival, d).complex / theory.weighted_norm(WEIGHTS[-1], d).complex
            weight = "/".join(_SHORT[density] for density in rival)
            yield above_one(f"{name}, D = {d}, best other weight ({weight}) over H/opt", gains[rival], exact)
    if by_density := studies.initial.get(10):
        for name in ("norm", "q1"):
            gain = _gain(by_density["sqrt_husimi"], by_density["optimal"], name)
            yield about(f"{name}, D = 10, √H over opt", 100, gain, _norm_gain(10) if name == "norm" else None)


def _norm_gain(d: int) -> float:
    return theory.sqrt_husimi("norm", Packet(d)).complex / theory.optimal_norm(d).complex


def _harmonic(studies: Studies) -> Iterator[Claim]:
    husimi, root, optimal = studies.harmonic.values()
    packet = studies.harmonic_packet
    typical = theory.typical_husimi_norm(packet.dimension, _pairs(husimi))
    for worse, better, label, factor, exact in (
        (husimi, root, "H over √H", 100, typical / theory.sqrt_husimi("norm", packet).complex),
        (root, optimal, "√H over opt", 10, _norm_gain(packet.dimension)),
    ):
        for name in HARMONIC_OBSERVABLES:
            yield about(
                f"{name}, {label}", factor, _gain(worse, better, name), exact if name == "norm" else None
            )


def _henon_heiles(studies: Studies) -> Iterator[Claim]:
    for name in ("norm", "q1"):
        early_gains = {}
        for k, by_density in studies.henon_heiles.items():
            _, root, optimal = by_density.values()
            early = root.times <= 20 + 1e-9
            early_gains[k] = _gain(root, optimal, name, early)
            for times, span, gains in ((early, "t ≤ 20", k <= 2), (~early, "t > 20", k <= 1)):
                subject = f"{name}, √H over opt, q₀ = {k:g}, {span}"
                gain = _gain(root, optimal, name, times)
                yield above_one(subject, gain) if gains else about(subject, 1, gain)
        (least, first), *others = early_gains.items()
        for k, gain in others:
            subject = f"{name}, gain at q₀ = {least:g} over that at {k:g}, t ≤ 20"
            yield above_one(subject, quotient(first, gain))
    for k, by_density in studies.henon_heiles.items():
        husimi, root, _ = by_density.values()
        subject = f"norm, H over √H, q₀ = {k:g}, t > 20"
        gain = _gain(husimi, root, "norm", root.times > 20 + 1e-9)
        yield above_one(subject, gain) if k <= 2 else about(subject, 1, gain)


def _intrinsic(studies: Studies) -> Iterator[Claim]:
    for density, name in (("sqrt_husimi", "norm"), ("optimal", "norm"), ("optimal", "q1")):
        for k, by_density in studies.henon_heiles.items():
            runs = by_density[density]
            found, predicted = (runs.field(name, f"intrinsic_error{end}") ** 2 for end in ("", "_predicted"))
            yield about(f"{name}, {_SHORT[density]}, q₀ = {k:g}", 1, ratio(found, predicted))
