"""From line strengths to absorption, which has the photon's energy as a further factor."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hk_client.spectrum.curve import Curve
from hk_client.spectrum.peaks import Peak

_FOOT = 0.002  # a band ends where it has fallen to this share of its height
_WIDER = 1.03  # a band whose area passes that of a lone line of its height by this factor is no lone line


def absorption(curve: Curve, peaks: list[Peak], strength: float) -> tuple[Curve, list[Peak]]:
    """The curve and its peaks at positive energies, times `strength` and the energy.

    The peaks are found before, since the factor would move them.
    """
    factor, peaks = strength * curve.energy, [peak for peak in peaks if peak.energy > 0]
    tops = [int(abs(curve.energy - peak.energy).argmin()) for peak in peaks]
    valleys = [a + int(curve.intensity[a:b].argmin()) for a, b in pairwise(tops)]
    edges = [int(np.searchsorted(curve.energy, 0.0)), *valleys, len(factor) - 1]
    bands = []
    for peak, top, (first, last) in zip(peaks, tops, pairwise(edges), strict=False):
        scale = strength * peak.energy
        weight, error = _area(curve, factor, first, top, last)
        if weight < _WIDER * scale * peak.weight:
            weight, error = scale * peak.weight, scale * peak.weight_error
        bands.append(replace(peak, weight=weight, weight_error=error))
    return replace(curve, intensity=curve.intensity * factor, error=curve.error * abs(factor)), bands


def _area(curve: Curve, factor: np.ndarray, first: int, top: int, last: int) -> tuple[float, float]:
    """Of the band about `top`, out to its feet or to the valleys `first` and `last`; and its error."""
    low = np.flatnonzero(curve.intensity < _FOOT * curve.intensity[top])
    first, last = int(low[low < top].max(initial=first)), int(low[low > top].min(initial=last))
    band = slice(first, last + 1)
    weights = factor[band] * curve.spacing
    noise = (
        curve.error[band] @ weights
        if curve.scatter is None
        else np.linalg.norm(curve.scatter[:, band] @ weights)
    )
    step = 0.0 if curve.step_shift is None else abs(curve.step_shift[band] @ weights)
    # What lies in a valley may belong to either side.
    border = np.abs(curve.intensity * factor)[[first, last]].sum() * curve.line.fwhm
    return float(curve.intensity[band] @ weights), math.hypot(
        noise, step if curve.step_seen else min(step, noise), border
    )
