"""When an error bar can be believed. Every array has one entry an output time."""

import numpy as np

from hk_client.statistics import moments as m
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream

FEWEST_UNITS = 30
_ROUNDING = 1e-16


def lost_share(stream: Stream) -> np.ndarray:
    """How much of the state the lost samples stand for: about the error that they leave in the norm."""
    count, probability = stream.totals["lost"].T
    share = probability / max(float(stream.totals["probability"]), 1e-300)
    # A lost sample takes its part of the control variate's integral along, whatever its own weight.
    return np.maximum(share, count / stream.samples) if stream.sampling.control_variate else share


def tail_shape(stream: Stream) -> np.ndarray:
    """Hill's estimate of k in P(|h| > x) ∝ x^(−1/k). The variance is finite for k < 1/2."""
    values = stream.samples**2 / stream.totals["weights"][m.BLOCK_SQUARES]
    top = stream.largest[:, -int(max(2, values // 5)) :]
    logs = np.log(np.where(top[:, :1] > _ROUNDING, top, np.nan)) / 2
    return (logs[:, 1:] - logs[:, :1]).mean(axis=1)


def variance_support(stream: Stream) -> np.ndarray:
    """(Σ|h|²)²/Σ|h|⁴, the number of samples that the variance really rests on. The largest give Σ|h|⁴."""
    total = stream.totals["spread"]
    shares = stream.largest / np.where(total > _ROUNDING * stream.samples, total, np.nan)[:, None]
    return 1 / (shares**2).sum(axis=1)


def unsettled(stream: Stream) -> np.ndarray:
    """Where the error bar hangs on a few samples. The heavier the tail, the more of them it takes."""
    shape, support = tail_shape(stream), variance_support(stream)
    return (support < 3) | ((shape > 0.5) & (support < 10)) | ((shape > 0.7) & (support < 30))


def collapsed(stream: Stream) -> np.ndarray:
    """Samples that all miss the integrand's peak have no tail to show. They give a norm of 0 ± 0."""
    estimates = Estimates(stream)
    return (estimates.real[:, 0] + 3 * estimates.stderr[:, 0] < 0.5) & (stream.sampling.integrand == "pair")


def unsettled_observables(stream: Stream) -> dict[str, np.ndarray]:
    """An observable such as exp(5 q) has a heavy tail of its own, which that of the norm does not show."""
    if stream.sampling.integrand not in ("pair", "classical"):
        return {}
    second, fourth = stream.moments[..., m.SAMPLE_SQUARES], stream.moments[..., m.SAMPLE_FOURTH_POWERS]
    errors = Estimates(stream).stderr
    # Where a curve is all but zero, as a tunnelling probability is at first, a poor error bar does no harm.
    few = (second**2 < 4 * fourth) & (errors > 0.2 * errors.max(axis=0))
    spans = {name: stream.span(name) for name in stream.channels}
    return {
        name: few[:, span.start] for name, span in spans.items() if span.stop - span.start == 1 <= span.start
    }


def doubtful(stream: Stream) -> np.ndarray:
    return np.any([unsettled(stream), collapsed(stream), *unsettled_observables(stream).values()], axis=0)
