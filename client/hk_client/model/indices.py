"""Picking a few of a job's output times."""

import numpy as np


def evenly_spread(length: int, most: int) -> np.ndarray:
    """At most so many distinct indices, from the first to the last."""
    return np.linspace(0, length - 1, min(most, length)).round().astype(int)
