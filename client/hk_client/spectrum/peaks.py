"""Finding the lines of a spectrum, and leaving out what noise or the window could have made."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hk_client.statistics.document import Floats

SIGMAS = 2


@dataclass(frozen=True)
class Curve:
    """A spectrum in the job's own units, with what is needed to judge its maxima."""

    energy: Floats
    intensity: Floats
    error: Floats
    slope_error: float  # of d(intensity)/d(energy)
    line_height: float  # of a line of unit weight
    faintest: float  # the least weight that can be told from what the lines leave everywhere
    ripple: Callable[[Floats], Floats]  # a line's side lobes at a distance from it, over its height


@dataclass(frozen=True)
class Peak:
    """A maximum of a spectrum. The errors are statistical, and are upper bounds.

    `weight` is its height over that of a line of unit area: |⟨n|ψ₀⟩|², if the line stands alone.
    """

    energy: float
    energy_error: float
    weight: float
    weight_error: float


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


def find_peaks(curve: Curve) -> list[Peak]:
    """The maxima that stand out by more than twice the error plus twice the side lobes of higher ones."""
    least = SIGMAS * curve.error + curve.faintest * curve.line_height
    kept: list[int] = []
    maxima = prominent_maxima(curve.intensity, least)
    for index, prominence in sorted(maxima, key=lambda maximum: -curve.intensity[maximum[0]]):
        lobes = curve.intensity[kept] @ curve.ripple(abs(curve.energy[kept] - curve.energy[index]))
        if min(prominence, curve.intensity[index]) > least[index] + 2 * lobes:
            kept.append(index)
    return [_refined(curve, index) for index in sorted(kept)]


def _refined(curve: Curve, index: int) -> Peak:
    """The top of the parabola through a maximum and its neighbours. Noise moves it by δS′/|S″|."""
    left, middle, right = curve.intensity[index - 1 : index + 2].tolist()
    spacing = float(curve.energy[index + 1] - curve.energy[index])
    bend = 2 * middle - left - right
    shift = (right - left) / (2 * bend)
    return Peak(
        energy=float(curve.energy[index]) + shift * spacing,
        energy_error=curve.slope_error * spacing**2 / bend,
        weight=(middle + bend * shift**2 / 2) / curve.line_height,
        weight_error=float(curve.error[index]) / curve.line_height,
    )
