"""When an error bar can be believed. Every array has one entry an output time."""

import numpy as np

from hk_client import moments as m
from hk_client.moments import Stream

FEWEST_UNITS = 30


def lost_share(stream: Stream) -> np.ndarray:
    """How much of the state the lost samples stand for, which is about the error that they leave in the norm."""
    return stream.totals["lost"][:, 1] / max(float(stream.totals["probability"]), 1e-300)


def tail_shape(stream: Stream) -> np.ndarray:
    """Hill's estimate of k in P(|h| > x) ∝ x^(−1/k), from the largest samples. The variance is finite for k < 1/2."""
    count = min(m.TAIL, max(2, stream.samples // 5))
    top = stream.largest[:, -count:]
    logs = np.log(np.where(top[:, :1] > 0, top, np.nan)) / 2
    return (logs[:, 1:] - logs[:, :1]).mean(axis=1)


def unsettled(stream: Stream) -> np.ndarray:
    return tail_shape(stream) > 0.7
