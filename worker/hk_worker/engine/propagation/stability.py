"""What a trajectory carries besides q, p and S."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..vector.graph import Parameter, Rows, Scalar
from ..vector.program import Call
from .layout import Frame

# The entries (i, j) with i ≥ j that are not always zero: scalars, or `Complex` on a complex trajectory.
Hessian = dict[tuple[int, int], Any]

# Part of a step: a formula on (state, frame), which is fused with its neighbours, or a finished call.
Piece = Callable[[Rows, Rows], None] | Call


class Stability:
    """The classical case, in which nothing is carried. Fractions are of the job's step."""

    # If set, the steps only write their Hessians to [step, stage, row, lane], and `catch_up` does the rest.
    history: np.ndarray | None = None

    def catch_up(self, state: np.ndarray, fractions: tuple[float, ...], steps: int) -> list[Call]:
        return []

    def reset(self, state: np.ndarray) -> None:
        """Write the values at t = 0 into a zeroed [block, row, lane] array."""

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        pass

    def drift(self, state: np.ndarray, fraction: Scalar) -> list[Piece]:
        return []

    def settle(self, state: np.ndarray) -> list[Piece]:
        """Do the kicks that wait for the next drift."""
        return []

    def record(self, state: np.ndarray, layout: Frame) -> list[Piece]:
        """Write the frame's amplitude, and add to its phase."""

        def unit(_: Rows, frame: Rows) -> None:
            frame[layout.amplitude], frame[layout.amplitude + 1] = 1.0, 0.0

        return [unit]


def stage_fraction(fraction: float) -> Scalar:
    """Verlet's 1 is simplified away; the stages of a composition share one routine."""
    return 1.0 if fraction == 1 else Parameter(fraction)
