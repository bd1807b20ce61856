"""The maxima of a sampled curve, and how far each stands out."""

import numpy as np

from hk_client.statistics.document import Floats


def prominent_maxima(values: Floats, least: Floats | float) -> list[tuple[int, float]]:
    """(index, prominence) of the inner maxima whose prominence is above `least`.

    The prominence is the drop to the higher of the two valleys that part a maximum from higher ground.
    """
    steps = np.sign(np.diff(values))
    turns = np.r_[0, 1 + np.flatnonzero(steps[1:] != steps[:-1]), len(values) - 1]
    heights = values[turns]
    valleys = np.maximum(_valleys(heights.tolist()), _valleys(heights[::-1].tolist())[::-1])
    prominence = heights - valleys
    # Of two equal neighbours at the top of a line, keep the first.
    first = np.r_[False, np.diff(heights) > 0]
    keep = first & (prominence > np.broadcast_to(least, values.shape)[turns])
    return list(zip(turns[keep].tolist(), prominence[keep].tolist(), strict=True))


def _valleys(heights: list[float]) -> list[float]:
    """For each point, the lowest one between it and the nearest higher point on its left."""
    lowest = []
    stack: list[tuple[float, float]] = []
    for height in heights:
        valley = height
        while stack and stack[-1][0] <= height:
            valley = min(valley, stack.pop()[1])
        stack.append((height, valley))
        lowest.append(valley)
    return lowest
