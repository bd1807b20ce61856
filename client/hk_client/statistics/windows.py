"""The sums that watch a shifted contour, among a stream's totals."""

import numpy as np

LOST = "contour_lost"  # [time]: entries that hold a lost complex trajectory
# [time, channel, power]: Σ h⁰ … Σ h⁴ at a window's last output, from the entries of the next window
OVERLAPS = "contour_overlaps"
POWERS = 5


def compared_channels(channels: int) -> int:
    """The norm and the first few observables are compared where windows overlap."""
    return min(channels, 4)


def power_sums(values: np.ndarray) -> np.ndarray:
    """Of values[channel, sample]. Outside its own window a pair may be lost, which leaves no comparison."""
    values = np.where(np.abs(values) < 1e30, values, 1e30)
    squares = values * values
    powers = [np.ones_like(values), values, squares, squares * values, squares * squares]
    return np.stack(powers, -1).sum(axis=1)
