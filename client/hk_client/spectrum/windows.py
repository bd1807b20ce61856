"""Windows w(t) on 0 ≤ t ≤ T, with w(0) = 1. A line's shape is the window's Fourier transform."""

import math

import numpy as np

from hk_client.errors import ResultError
from hk_client.model.broadening import BROADENINGS, damping
from hk_client.statistics.document import Floats

WINDOWS = (*BROADENINGS, "hann", "none")

# Unless a width is given, a broadening falls to this at T. The side lobes of the cut are then smaller still.
LAST_WEIGHT = 1e-3
SINC_HALF = 1.895494267  # sin(x)/x = 1/2


def weights(window: str, times: Floats, width: float | None) -> tuple[Floats, float]:
    """The window at `times`, and the full width Γ at half height of its lines, as an angular frequency.

    gaussian: exp(−(Γt)²/(16 ln 2));  lorentzian: exp(−Γt/2);  hann: cos²(πt/2T);  none: 1.
    """
    if window not in WINDOWS:
        raise ResultError(f"window: {window!r} is not one of {', '.join(WINDOWS)}")
    end = float(times[-1])
    if window in BROADENINGS:
        width = width or time_for_width(1.0, window) / end
        return damping(window, width, times), width
    if width is not None:
        raise ResultError(f"fwhm: the length of the run sets it for {window!r}; use gaussian or lorentzian")
    if window == "hann":
        return np.cos(np.pi * times / (2 * end)) ** 2, 2 * math.pi / end
    return np.ones_like(times), 2 * SINC_HALF / end


def time_for_width(width: float, window: str = "gaussian", last_weight: float = LAST_WEIGHT) -> float:
    """How long a run must be for a broadening of this full width, as an angular frequency."""
    decay = -math.log(last_weight)
    return {"gaussian": 4 * math.sqrt(math.log(2) * decay), "lorentzian": 2 * decay}[window] / width


def area_beyond(window: str, width: float, end: float) -> float:
    """A bound on ∫ w dt from `end` on, for a broadening: w there, over the rate at which it falls."""
    rate = {"gaussian": width**2 * end / (8 * math.log(2)), "lorentzian": width / 2}[window]
    return float(weights(window, np.array([end]), width)[0][0]) / rate
