"""What the samples cannot have seen. Every array is [time, point].

A region of probability 3/N is missed by N samples one time in twenty (the rule of three). Where hardly a
sample has met an observable, its own scatter says nothing of that, and the error needs a floor.
"""

import math

import numpy as np

from hk_client.model.formula.intervals import value_range
from hk_client.model.problem import Observable, Problem
from hk_client.statistics import moments as m
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream

FEW_HITS = 10
_HALF_RULE_OF_THREE = 1.5  # so that two standard errors are the bound


def support(stream: Stream, channels: slice) -> np.ndarray:
    """(Σ|h|²)²/Σ|h|⁴, the number of samples that the variance rests on. It is 0 where they underflow."""
    second, fourth = (stream.moments[:, channels, k] for k in (m.SAMPLE_SQUARES, m.SAMPLE_FOURTH_POWERS))
    return np.where(fourth > 0, second**2 / np.where(fourth > 0, fourth, 1.0), 0.0)


def reach(observable: Observable, problem: Problem, stream: Stream) -> float:
    """The most by which the observable can differ between two samples; infinite if that is not known."""
    if observable.traits.probability and observable.axes:  # a histogram's cell, or a frozen Gaussian's peak
        (grid,), j = observable.axes.values(), observable.coordinate or 0
        if stream.sampling.integrand == "classical":
            return float(1 / (grid[1] - grid[0]))
        return float(np.pi * problem.epsilon * np.linalg.inv(problem.frozen_width)[j, j]) ** -0.5
    if observable.traits.probability:
        return 1.0
    if observable.kind == "norm":
        return 0.0
    if observable.symbol is None or observable.with_potential or observable.operator is not None:
        return math.inf
    low, high = value_range(observable.symbol)
    return high - low


def unseen(observable: Observable, problem: Problem, stream: Stream, estimates: Estimates) -> np.ndarray:
    """The error from a region that no sample has met; 0 where the samples' own scatter can be believed."""
    channels, most = stream.span(observable.name), reach(observable, problem, stream)
    if not math.isfinite(most) or stream.sampling.control_variate:
        return np.zeros_like(estimates.real[:, channels])
    # A sample's typical weight is the root mean square of the norm's integrand.
    weight = np.sqrt(np.fmax(estimates.variance[:, :1] + estimates.real[:, :1] ** 2, 1.0))
    bound = _HALF_RULE_OF_THREE * most * weight / stream.samples
    # The rare event may be a miss as well as a hit. Then all samples give nearly the same value.
    scatter = estimates.normalized_stderr[:, channels]
    alike = scatter <= 1e-7 * most
    if observable.traits.probability and not observable.axes:
        alike = (estimates.normalized[:, channels] > 0.5) & (scatter < math.sqrt(FEW_HITS) * bound)
    elif stream.sampling.integrand == "pair":
        alike &= np.abs(estimates.normalized[:, channels]) > 1e-3 * most
    return np.where(alike | (support(stream, channels) < FEW_HITS), bound, 0.0)
