"""Finding the lines of a spectrum, leaving out what noise or the window could have made, and their errors."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hk_client.spectrum.curve import Curve
from hk_client.spectrum.maxima import prominent_maxima
from hk_client.statistics.document import Floats

# The step's shift of a line is its slope over the line's curvature only while it changes the line by less.
_LINEAR_SHARE = 0.25
# A peak holds several levels if its variance passes a lone line's by this share, beyond the noise.
_BLENDED = 0.05
_REACH = 3  # in line widths: how far from its top a peak's flanks are looked for


@dataclass(frozen=True)
class Peak:
    """A maximum of a spectrum. Its errors add those of the sampling, the time step and the fit in quadrature.

    `weight` is its height over that of a line of unit area: |⟨n|ψ₀⟩|², if the line stands alone. In an
    infrared spectrum it is the line's intensity in km/mol.
    """

    energy: float
    energy_error: float
    weight: float
    weight_error: float


class _Top(NamedTuple):
    """The parabola through a maximum and its two neighbours."""

    place: int
    energy: float
    height: float
    curvature: float  # −S″


def find_peaks(curve: Curve) -> list[Peak]:
    """The maxima that stand out by more than the noise could make them, plus twice the higher ones' lobes."""
    least = curve.sigmas * curve.error + curve.line.faintest * curve.line.height
    kept: list[int] = []
    maxima = prominent_maxima(curve.intensity, least)
    for index, prominence in sorted(maxima, key=lambda maximum: -curve.intensity[maximum[0]]):
        lobes = curve.intensity[kept] @ curve.line.ripple(abs(curve.energy[kept] - curve.energy[index]))
        if min(prominence, curve.intensity[index]) > least[index] + 2 * lobes:
            kept.append(index)
    tops = [_top(curve, curve.intensity, index) for index in sorted(kept)]
    energies, heights = np.array([top.energy for top in tops]), np.array([top.height for top in tops])
    peaks = []
    for top in tops:
        others = energies != top.energy
        sampling, step = _sampling(curve, top), np.array(_step(curve, top))
        if not curve.step_seen:  # only a few samples were run at a finer step, and they show just their noise
            step = np.minimum(step, sampling)
        fit = _fit(curve, top, energies[others], heights[others])
        lean = max(0.0, _lean(curve, top, energies[others], heights[others]) - curve.sigmas * sampling[0])
        parts = np.array([sampling, step, fit, (lean, 0.0)])
        energy_error, height_error = np.linalg.norm(parts, axis=0).tolist()
        peaks.append(
            Peak(top.energy, energy_error, top.height / curve.line.height, height_error / curve.line.height)
        )
    return peaks


def _top(curve: Curve, values: Floats, index: int) -> _Top:
    left, middle, right = values[index - 1 : index + 2].tolist()
    bend = 2 * middle - left - right
    shift = (right - left) / (2 * bend)
    energy = float(curve.energy[index]) + shift * curve.spacing
    return _Top(index, energy, middle + bend * shift**2 / 2, bend / curve.spacing**2)


def _slope(curve: Curve, top: _Top, three: Floats) -> Floats:
    """At the top, of curves given at its three points. Adding one moves the top by slope/curvature."""
    left, middle, right = np.moveaxis(three, -1, 0)
    shift = (top.energy - curve.energy[top.place]) / curve.spacing
    return np.asarray(((right - left) / 2 + shift * (left + right - 2 * middle)) / curve.spacing)


def _around(top: _Top) -> slice:
    return slice(top.place - 1, top.place + 2)


def _sampling(curve: Curve, top: _Top) -> tuple[float, float]:
    """Like the two below: the errors of a peak's energy and height."""
    slope = curve.slope_bound
    if curve.scatter is not None:
        slope = float(np.linalg.norm(_slope(curve, top, curve.scatter[:, _around(top)])))
    return slope / top.curvature, float(curve.error[top.place])


def _step(curve: Curve, top: _Top) -> tuple[float, float]:
    if curve.step_shift is None:
        return 0.0, 0.0
    moved = abs(float(_slope(curve, top, curve.step_shift[_around(top)]))) / top.curvature
    change = abs(float(curve.step_shift[top.place]))
    if change > _LINEAR_SHARE * top.height:
        # The line has moved by much of its width. Look for it where the finer step puts it.
        finer = curve.intensity - curve.step_shift
        places = [index for index, _ in prominent_maxima(finer, top.height / 2)]
        nearest = min((abs(curve.energy[index] - top.energy) for index in places), default=curve.line.fwhm)
        # That is the line of the half step, which has come at least three quarters of the way.
        moved = max(moved, 4 / 3 * float(nearest))
    return moved, min(change, top.height)


def _fit(curve: Curve, top: _Top, energies: Floats, heights: Floats) -> tuple[float, float]:
    """What keeps a top from being its level: the other lines' wings, the parabola, and hidden neighbours."""
    line, points = curve.line, curve.energy[_around(top)]
    wings = line.profile(abs(points[:, None] - energies)) @ heights
    pull = float(_slope(curve, top, wings)) / top.curvature
    # The same parabola through a lone line at this very energy shows the parabola's own error.
    left, middle, right = line.profile(abs(points - top.energy)).tolist()
    bend = 2 * middle - left - right
    if bend <= 0:  # the grid is too coarse to show a line
        return curve.spacing / 2, top.height
    shift = (right - left) / (2 * bend)
    misplaced = points[1] + shift * curve.spacing - top.energy
    too_low = (1 - middle - bend * shift**2 / 2) * top.height

    # A peak's height over its curvature is its variance. Levels that merge add their own to the line's.
    own = curve.intensity[_around(top)] - wings
    excess = (
        own[1] / max(2 * own[1] - own[0] - own[2], top.curvature * curve.spacing**2 / 2) * bend / middle - 1
    )
    noise = curve.sigmas * curve.error[top.place] / top.height
    blended = line.exact and excess > _BLENDED + noise
    spread = curve.spacing * math.sqrt(excess * middle / bend) if blended else 0.0
    too_wide = top.height * (math.sqrt(1 + excess) - 1) if blended else 0.0
    return math.hypot(pull, misplaced, spread), math.hypot(wings[1], too_low, too_wide)


def _lean(curve: Curve, top: _Top, energies: Floats, heights: Floats) -> float:
    """How far the middle between a peak's flanks is from its top. A neighbour too weak to list does that."""
    reach = min(
        math.ceil(_REACH * curve.line.fwhm / curve.spacing), top.place, len(curve.energy) - 1 - top.place
    )
    near = slice(top.place - reach, top.place + reach + 1)
    points = curve.energy[near]
    own = curve.intensity[near] - curve.line.profile(abs(points[:, None] - energies)) @ heights
    # Each flank from the top outwards, as far down as it has come.
    left, right = (np.minimum.accumulate(flank) for flank in (own[reach::-1], own[reach:]))
    level = max(own[reach] / 2, left[-1], right[-1])
    if level >= min(left[1], right[1]):  # too few points to tell
        return 0.0

    def crossing(flank: Floats) -> float:
        below = int(np.argmax(flank <= level))
        return float(below - (level - flank[below]) / (flank[below - 1] - flank[below]))

    return float(abs(points[reach] + (crossing(right) - crossing(left)) * curve.spacing / 2 - top.energy))
