"""Cubic and quartic force constants, and a dipole surface, from gradients along one and two normal modes."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Array

Derivatives = dict[tuple[int, ...], Array]  # by their modes, ascending and from 0


def points_needed(dimension: int) -> int:
    """Besides the centre."""
    return 2 * dimension**2 + 2 * dimension


def vector_derivatives(function: Callable[[Array], Array], dimension: int, step: float) -> Derivatives:
    """A vector function's derivatives at 0 up to the third, but for those by three different coordinates.

    It is evaluated at ±h and ±2h along each coordinate, and at (±h, ±h) in each plane.
    """
    axes, centre = step * np.eye(dimension), function(np.zeros(dimension))
    found: Derivatives = {(): centre}
    slopes = []
    for i, axis in enumerate(axes):
        far_left, left, right, far_right = (function(n * axis) for n in (-2, -1, 1, 2))
        slopes.append((right - left) / (2 * step))
        found[i,] = (8 * (right - left) - (far_right - far_left)) / (12 * step)
        found[i, i] = (16 * (right + left) - (far_right + far_left) - 30 * centre) / (12 * step**2)
        found[i, i, i] = (far_right - far_left - 2 * (right - left)) / (2 * step**3)
    for i, j in combinations(range(dimension), 2):
        both_up, i_up, j_up, both_down = (
            function(a * axes[i] + b * axes[j]) for a, b in product((1, -1), repeat=2)
        )
        found[i, j] = (both_up - i_up - j_up + both_down) / (4 * step**2)
        found[i, i, j] = ((both_up - i_up + j_up - both_down) / (2 * step) - 2 * slopes[j]) / step**2
        found[i, j, j] = ((both_up + i_up - j_up - both_down) / (2 * step) - 2 * slopes[i]) / step**2
    return found


class Constants(NamedTuple):
    values: dict[tuple[int, ...], float]
    scatter: float  # the root mean square of the differences between estimates of one quartic constant


def force_constants(of_gradient: Derivatives) -> Constants:
    """V's third and fourth derivatives from those of its gradient. Most come in several ways."""
    estimates = defaultdict(list)
    for modes, vector in of_gradient.items():
        for k, value in enumerate(vector.tolist() if len(modes) >= 2 else ()):
            estimates[tuple(sorted((*modes, k)))].append((len(modes) == 2 == modes.count(modes[0]), value))
    values, gaps = {}, [0.0]
    for modes, found in sorted(estimates.items(), key=lambda item: (len(item[0]), item[0])):
        # A second difference along one mode has five points, and is the most accurate.
        best = [value for along_one, value in found if along_one] or [value for _, value in found]
        values[modes] = float(np.mean(best))
        gaps += [float(np.ptp(best))] if len(modes) == 4 and len(best) > 1 else []
    return Constants(values, float(np.sqrt(np.mean(np.square(gaps)))))
