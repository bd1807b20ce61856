"""The sums from which one set of samples gives its estimates, and how two such sets add.

Samples come in independent *units*: a pair of trajectories, or a whole Markov chain. For a unit let x + iy be
the sum of an observable's integrand, n that of the norm's real part, and w that of the estimator's weights
(1 a sample for the crude estimator). The sums hold d = x − centre·n in place of x. As ε → 0 the two become
proportional, and the error of x/n would otherwise be a small difference of large sums.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

# The last axis of `Stream.moments`. F marks the first third of the units.
# HH and H4 are Σ|h|² and Σ|h|⁴ over single samples.
D, DD, DN, DW, Y, YY, YW, HH, FD, FY, H4 = range(11)
MOMENTS = 11
# `Stream.totals["weights"]`. A value of h stands for one sample or for a block;
# SIZES is the sum of the squares of those numbers of samples.
SAMPLES, UNITS, W, WW, F_SAMPLES, FW, SIZES = range(7)
WEIGHTS = 7


def tail_length(times: int) -> int:
    """How many of the largest samples are kept for each time: fewer where the sums would get large."""
    return min(64, max(8, (1 << 17) // times))


@dataclass(frozen=True, eq=False)
class Stream:
    """The sums of one set of samples. Channel 0 is the norm; an observable on a grid has one a point."""

    channels: dict[str, int]  # each observable's first channel
    sampling: dict[str, Any]  # how the samples were drawn, and the kind of "integrand", as JSON
    centre: np.ndarray  # [time, channel]
    moments: np.ndarray  # [time, channel, moment]
    largest: np.ndarray  # [time, rank]: the largest |h − w|² of the norm, or else |h|², ascending
    totals: dict[str, np.ndarray]  # merged by adding
    maxima: dict[str, np.ndarray]  # merged by taking the larger
    history: dict[str, np.ndarray] = field(default_factory=dict)  # earlier estimates, as N doubled

    @property
    def samples(self) -> int:
        return int(self.totals["weights"][SAMPLES])

    def span(self, name: str) -> slice:
        first = self.channels[name]
        later = [channel for channel in self.channels.values() if channel > first]
        return slice(first, min(later, default=self.moments.shape[1]) if first else 1)

    def about(self, centre: np.ndarray) -> np.ndarray:
        """The moments about another centre: d' = d + (old − new) n."""
        shift, norm, moments = self.centre - centre, self.moments[:, :1], self.moments.copy()
        moments[..., DD] += shift * (2 * moments[..., DN] + shift * norm[..., DD])
        for linear, of_norm in ((D, D), (DN, DD), (DW, DW), (FD, FD)):
            moments[..., linear] += shift * norm[..., of_norm]
        return moments

    def plus(self, other: Stream) -> Stream:
        if self.channels != other.channels or self.moments.shape != other.moments.shape:
            raise ValueError("these sums belong to different jobs")
        largest = np.sort(np.hstack([self.largest, other.largest]))
        return replace(
            self,
            moments=self.moments + other.about(self.centre),
            largest=largest[:, -self.largest.shape[1] :],
            totals=_combine(np.add, self.totals, other.totals),
            maxima=_combine(np.maximum, self.maxima, other.maxima),
        )


def _combine(
    operation: np.ufunc, a: dict[str, np.ndarray], b: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    return a | b | {name: operation(a[name], b[name]) for name in a if name in b}
