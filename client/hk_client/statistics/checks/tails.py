"""Heavy tails, where a few samples carry the answer, and rare events, where hardly any does."""

import math
from collections.abc import Iterator

import numpy as np

from hk_client.model.formula.intervals import value_range
from hk_client.model.problem import Observable
from hk_client.statistics import rare
from hk_client.statistics.curves import Curve
from hk_client.statistics.evidence import NOTICEABLE, Evidence, Finding, either
from hk_client.statistics.moments import Stream
from hk_client.statistics.trust import (
    FEWEST_UNITS,
    beyond_the_samples,
    heavy_tailed,
    last_watched_before,
    unsettled,
)

# Where an error is below this share of its curve's largest, a poor error bar does no harm.
_NEGLIGIBLE = 0.2
_UNSEEN_ERRORS = 2.0  # what no sample has met may add so many standard errors


def of_the_norm(evidence: Evidence) -> Iterator[Finding]:
    for stream, estimates in evidence.estimates.items():
        if stream.sampling.unreliable or estimates.units < FEWEST_UNITS:
            continue
        if (bad := unsettled(stream) & ~_all_but_cancelled(stream, evidence)).any():
            at, pairs = int(bad.argmax()), stream.sampling.integrand == "pair"
            options = [*(evidence.other_density() if pairs else []), "more samples"]
            options += ["a shorter time"] if at else ["fewer dimensions"]
            options += ["another frozen_width"] * (stream.sampling.integrand != "classical")
            yield Finding(
                "tail",
                "sampling",
                f"From t = {evidence.time(at)} on, a few samples outweigh the rest, so the error bars are "
                "too small and the values may be off.",
                f"Try {either(options)}.",
                at=at,
                distrust=True,
            )


def _all_but_cancelled(stream: Stream, evidence: Evidence) -> np.ndarray:
    """Where a control variate leaves next to no noise, the rest comes from a few samples, harmlessly."""
    shares = [c.stderr.max(axis=1) / c.size for c in evidence.curves.values() if c.stream is stream]
    small = np.max(shares, axis=0) < _NEGLIGIBLE * NOTICEABLE
    return small & bool(stream.sampling.control_variate)


def _averages(evidence: Evidence) -> Iterator[tuple[str, Curve, float]]:
    """Those with samples in common with a norm, each with its `rare.reach`."""
    for name, curve in evidence.curves.items():
        if curve.stream and curve.stream.sampling.integrand in ("pair", "classical"):
            yield name, curve, rare.reach(curve.observable, evidence.problem, curve.stream)


def _may_vanish(observable: Observable) -> bool:
    """A free particle's potential energy does, and a dipole's missing component. Other zeros are doubted."""
    formulas = (node for node in (observable.symbol, observable.operator) if node is not None)
    return observable.with_potential or any(value_range(node) == (0, 0) for node in formulas)


def of_observables(evidence: Evidence) -> Iterator[Finding]:
    """One such as exp(5 q) has a tail of its own. A bounded one has no heavier tail than the norm."""
    for name, curve, reach in _averages(evidence):
        if math.isfinite(reach) or not curve.stream or curve.observable.axes:
            continue
        errors = curve.stderr[: evidence.trusted, 0]
        bad = heavy_tailed(curve.stream, evidence.estimates[curve.stream], name)[: evidence.trusted]
        bad &= errors >= _NEGLIGIBLE * errors.max(initial=0.0)
        if bad.any() and (curve.size or not _may_vanish(curve.observable)):
            at = int(bad.argmax())
            yield Finding(
                "observable",
                "sampling",
                f"From t = {evidence.time(at)} on, {name} rests on a few samples or none, so its error bar "
                "is too small.",
                f"Use more samples, or leave {name} out.",
                at=at,
                distrust=True,
            )


def outliers(evidence: Evidence) -> Iterator[Finding]:
    for name, curve, _ in _averages(evidence):
        if not curve.stream or curve.observable.axes or curve.observable.kind == "norm":
            continue
        missing = beyond_the_samples(curve.stream, name)
        allowed = np.fmax(_UNSEEN_ERRORS * curve.stderr[:, 0], _NEGLIGIBLE * NOTICEABLE * curve.size)
        if (bad := (missing > allowed)[: evidence.trusted]).any():
            at = int(bad.argmax())
            amount = evidence.amount(missing[at], curve.observable)
            options = ["many more samples", *["a shorter time"] * bool(at), "a bounded observable"]
            yield Finding(
                "outliers",
                "sampling",
                f"By t = {evidence.time(at)}, rare trajectories that no sample has met shift {name} by "
                f"roughly {amount}, which is more than its error bar.",
                f"Use {either(options)}.",
                # The probes look at a few times only, so the last that was sound ends the trusted range.
                at=last_watched_before(curve.stream, at) + 1,
                distrust=True,
            )


def rare_events(evidence: Evidence) -> Iterator[Finding]:
    """The error bar is a bound, and holds. But it measures nothing, so it meets no target."""
    for name, curve, reach in _averages(evidence):
        if not (curve.stream and 0 < reach < math.inf and evidence.trusted):
            continue
        hits = rare.support(curve.stream, curve.stream.span(name))
        modulus = np.abs(curve.value)
        if hits.flat[np.nan_to_num(modulus).argmax()] < rare.FEW_HITS and np.any(curve.unseen):
            bound = np.nanmax((modulus + 2 * curve.stderr)[: evidence.trusted])
            yield Finding(
                f"rare {name}",
                "sampling",
                f"Hardly a sample has met {name}, so all that is known is that it lies below {bound:.1e}.",
                "More samples lower that bound in proportion.",
                share=1.0,
                warn=False,
                unmet=(name,),
            )
