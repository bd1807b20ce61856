"""When an error bar can be believed. Every array has one entry an output time."""

import numpy as np

from hk_client.statistics import moments as m
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream
from hk_client.statistics.rare import support

FEWEST_UNITS = 30
_ROUNDING = 1e-16
# Hill's estimate from the upper two thirds of the groups' maxima is this many times the shape.
_HILL_BIAS = 1.24
_BEYOND = 1.5  # times the largest sample; a probe may pass that sample itself by chance


def lost_share(stream: Stream) -> np.ndarray:
    """How much of the state the lost samples stand for: about the error that they leave in the norm."""
    count, probability = stream.totals["lost"].T
    share = probability / max(float(stream.totals["probability"]), 1e-300)
    # A lost sample takes its part of the control variate's integral along, whatever its own weight.
    return np.maximum(share, count / stream.samples) if stream.sampling.control_variate else share


def _rounding(stream: Stream) -> float:
    """Squares below this are noise. A weak operator scales a whole autocorrelation down, and this with it."""
    if stream.sampling.integrand != "complex":
        return _ROUNDING
    return _ROUNDING * min(1.0, float(stream.totals["spread"][0]) / stream.samples)


def tail_shape(stream: Stream) -> np.ndarray:
    """Hill's estimate of k in P(|h| > x) ∝ x^(−1/k). The variance is finite for k < 1/2."""
    values = stream.samples**2 / stream.totals["weights"][m.BLOCK_SQUARES]
    top = stream.largest[:, -int(max(2, values // 5)) :]
    logs = np.log(np.where(top[:, :1] > _rounding(stream), top, np.nan)) / 2
    return (logs[:, 1:] - logs[:, :1]).mean(axis=1)


def variance_support(stream: Stream) -> np.ndarray:
    """(Σ|h|²)²/Σ|h|⁴, the number of samples that the variance really rests on. The largest give Σ|h|⁴."""
    total = stream.totals["spread"]
    shares = stream.largest / np.where(total > _rounding(stream) * stream.samples, total, np.nan)[:, None]
    return 1 / (shares**2).sum(axis=1)


def unsettled(stream: Stream) -> np.ndarray:
    """Where the error bar hangs on a few samples. The heavier the tail, the more of them it takes."""
    shape, count = tail_shape(stream), variance_support(stream)
    return (count < 3) | ((shape > 0.5) & (count < 10)) | ((shape > 0.7) & (count < 30))


def collapsed(stream: Stream) -> np.ndarray:
    """Samples that all miss the integrand's peak have no tail to show. They give a norm of 0 ± 0."""
    estimates = Estimates(stream)
    return (estimates.real[:, 0] + 3 * estimates.stderr[:, 0] < 0.5) & (stream.sampling.integrand == "pair")


def _watched(stream: Stream) -> tuple[np.ndarray, np.ndarray]:
    """The output times and the channels whose tails are watched."""
    times, size = stream.centre.shape
    channels = m.scalar_channels(stream.channels, size)
    return m.watched_times(times, len(channels)), channels


def heavy_tailed(stream: Stream, estimates: Estimates, name: str) -> np.ndarray:
    """Where one observable's own error bar hangs on a few samples.

    At the watched times the tail's shape k is known, from the largest sample of each of some groups: its
    logarithm follows Gumbel's law with the scale k. At the other times there is only the sign that the mean,
    as well as the variance, rests on few samples.
    """
    channel = stream.channels[name]
    moments = stream.moments[:, channel]
    few = support(stream, slice(channel, channel + 1))[:, 0]
    total = estimates.real[:, channel] * stream.totals["weights"][m.WEIGHT]
    # Where values of both signs cancel, the sum says nothing of how many of them there are.
    one_signed = total**2 > 9 * moments[:, m.SAMPLE_SQUARES]
    bad = (few < 2.5) | (one_signed & (total**2 < 60 * moments[:, m.SAMPLE_SQUARES]) & (few < 8))
    if "tail_groups" not in stream.maxima:
        return bad | (few < 4)
    at, watched = _watched(stream)
    largest = np.sort(stream.maxima["tail_groups"][:, watched.searchsorted(channel)])
    top = largest[:, -m.TAIL_GROUPS * 2 // 3 :]
    logs = np.log(np.where(top[:, :1] > 0, top, np.nan)) / 2
    shape = (logs[:, 1:] - logs[:, :1]).mean(axis=1) / _HILL_BIAS
    spread = (estimates.complex_stderr[at, channel] * stream.totals["weights"][m.WEIGHT]) ** 2
    carrying = spread**2 / (largest**2).sum(axis=1)
    bad[at] |= ((shape > 0.75) & (carrying < 30)) | ((shape > 0.6) & (carrying < 5))
    return bad


def beyond_the_samples(stream: Stream, name: str) -> np.ndarray:
    """What values that no sample comes near add to an observable's mean. 0 where no probe looked."""
    found = np.zeros(len(stream.centre))
    if "outliers" in stream.maxima:
        at, watched = _watched(stream)
        column = watched.searchsorted(stream.channels[name])
        distances, sums = stream.maxima["outliers"][:, :, column]
        largest = np.sqrt(stream.maxima["tail_groups"][:, column].max(axis=1, keepdims=True))
        beyond = np.where(distances > _BEYOND * largest, sums, 0.0)
        found[at] = beyond.max(axis=1)
    return found


def last_watched_before(stream: Stream, at: int) -> int:
    """-1 if there is none."""
    times, _ = _watched(stream)
    return int(times[times < at].max(initial=-1))
