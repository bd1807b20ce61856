"""Windows w(t) on 0 ≤ t ≤ T, with w(0) = 1. A line's shape is the window's Fourier transform."""

import math

import numpy as np

from hk_client.errors import ResultError
from hk_client.statistics.document import Floats

WINDOWS = ("gaussian", "lorentzian", "hann", "none")

# Unless a width is given, a broadening falls to this at T. The side lobes of the cut are then smaller still.
LAST_WEIGHT = 1e-3
SINC_HALF = 1.895494267  # sin(x)/x = 1/2


def weights(window: str, times: Floats, width: float | None) -> tuple[Floats, float]:
    """The window at `times`, and the full width Γ at half height of its lines, as an angular frequency.

    gaussian: exp(−(Γt)²/(16 ln 2));  lorentzian: exp(−Γt/2);  hann: cos²(πt/2T);  none: 1.
    """
    if window not in WINDOWS:
        raise ResultError(f"window: {window!r} is not one of {', '.join(WINDOWS)}")
    end, decay = float(times[-1]), -math.log(LAST_WEIGHT)
    if window == "gaussian":
        width = width or time_for_width(1.0) / end
        return np.exp(-((width * times) ** 2) / (16 * math.log(2))), width
    if window == "lorentzian":
        width = width or 2 * decay / end
        return np.exp(-width * times / 2), width
    if width is not None:
        raise ResultError(f"fwhm: the length of the run sets it for {window!r}; use gaussian or lorentzian")
    if window == "hann":
        return np.cos(np.pi * times / (2 * end)) ** 2, 2 * math.pi / end
    return np.ones_like(times), 2 * SINC_HALF / end


def time_for_width(width: float) -> float:
    """How long a run must be for Gaussian lines of this full width, as an angular frequency."""
    return 4 * math.sqrt(math.log(2) * -math.log(LAST_WEIGHT)) / width
