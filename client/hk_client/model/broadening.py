"""How a line's width damps a signal in time."""

import math

import numpy as np

from hk_client.model.problem import Array

BROADENINGS = ("gaussian", "lorentzian")  # the windows whose width can be chosen


def damping(shape: str, width: float, times: Array) -> Array:
    """`width` is the line's full width at half height, as an angular frequency."""
    exponents = {"gaussian": (width * times) ** 2 / (16 * math.log(2)), "lorentzian": width * times / 2}
    found: Array = np.exp(-exponents[shape])
    return found
