"""The sums from which one set of samples gives its estimates, and how two such sets add.

Samples come in independent *units*: a pair of trajectories, or a whole Markov chain. For a unit let x + iy be
the sum of an observable's integrand, n that of the norm's real part, and w that of the estimator's weights
(1 a sample for the crude estimator). The sums hold d = x − centre·n in place of x. As ε → 0 the two become
proportional, and the error of x/n would otherwise be a small difference of large sums.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.statistics.description import Description

# The last axis of `Stream.moments`. Their order is part of the stored format.
REAL = 0  # Σ d
REAL_SQUARED = 1  # Σ d²
REAL_TIMES_NORM = 2  # Σ d n
REAL_TIMES_WEIGHT = 3  # Σ d w
IMAG = 4  # Σ y
IMAG_SQUARED = 5  # Σ y²
IMAG_TIMES_WEIGHT = 6  # Σ y w
SAMPLE_SQUARES = 7  # Σ |h|² over single samples, and not over units
THIRD_REAL = 8  # Σ d over one third of the units, for the paper's intrinsic error
THIRD_IMAG = 9  # Σ y over the same third
SAMPLE_FOURTH_POWERS = 10  # Σ |h|⁴ over single samples
MOMENTS = 11

# The entries of `Stream.totals["weights"]`.
SAMPLES = 0
UNITS = 1
WEIGHT = 2  # Σ w
WEIGHT_SQUARED = 3  # Σ w²
THIRD_SAMPLES = 4
THIRD_WEIGHT = 5
BLOCK_SQUARES = 6  # Σ k², where one value of h stands for a block of k samples
WEIGHTS = 7


def tail_length(times: int) -> int:
    """How many of the largest samples are kept for each time: fewer where the sums would get large."""
    return min(64, max(8, (1 << 17) // times))


# `Stream.maxima["tail_groups"]` is [watched time, scalar channel, group]: the largest |h − centre·w|² of each
# group of units. Unlike a list of the largest samples, it merges entry by entry.
TAIL_GROUPS = 32
# `Stream.maxima["outliers"]` is [2, watched time, scalar channel, rank], from probes that start far out. The
# first is |h − centre|, descending, and the second what the probes down to that rank add to its mean.
OUTLIER_RANKS = 32


def scalar_channels(channels: dict[str, int], size: int) -> np.ndarray:
    """Those of the observables that have no grid, but for the norm's."""
    firsts = np.unique([0, *channels.values(), size])
    return firsts[:-1][(np.diff(firsts) == 1) & (firsts[:-1] > 0)]


def watched_times(times: int, channels: int) -> np.ndarray:
    """Where the tails of so many scalar channels are watched: at fewer times where they are many."""
    return evenly_spread(times, min(12, max(2, 96 // max(channels, 1))))


@dataclass(frozen=True, eq=False)
class Stream:
    """The sums of one set of samples. Channel 0 is the norm; an observable on a grid has one a point."""

    channels: dict[str, int]  # each observable's first channel
    sampling: Description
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
        moments[..., REAL_SQUARED] += shift * (
            2 * moments[..., REAL_TIMES_NORM] + shift * norm[..., REAL_SQUARED]
        )
        moments[..., REAL_TIMES_NORM] += shift * norm[..., REAL_SQUARED]
        for linear in (REAL, REAL_TIMES_WEIGHT, THIRD_REAL):
            moments[..., linear] += shift * norm[..., linear]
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
