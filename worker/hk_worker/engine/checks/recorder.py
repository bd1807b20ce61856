"""Keeps each sample's values, where an accumulator would add them up."""

import numpy as np

from hk_client.statistics import moments as m

from ..accumulate import LARGEST_SQUARE, Accumulator
from ..measures.base import Measure
from ..propagation.propagator import Tick
from ..samplers.base import Draw


class Recorder(Accumulator):
    """Holds up to `capacity` samples, with their real parts alone or with both `parts`."""

    keeps_samples = True

    def __init__(self, times: int, channels: int, parts: int, capacity: int) -> None:
        super().__init__(times, channels)
        self._memory = np.zeros((times, channels, parts, capacity))
        self._values, self._lost = self._memory, np.zeros((times, capacity), dtype=bool)

    @property
    def bytes(self) -> int:
        return self._memory.nbytes

    def record(self, measure: Measure, draw: Draw, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """The values as [time, channel, part, unit], and which are lost as [time, unit].

        A unit is an entry of the draw, or the whole draw if the measure gives only sums.
        """
        times, channels, parts, _ = self._memory.shape
        units = len(draw.weight) if measure.by_sample else 1
        self._values = self._memory.ravel()[: times * channels * parts * units].reshape(
            -1, channels, parts, units
        )
        self._lost = np.zeros((times, units), dtype=bool)
        if not measure.by_sample:
            self.moments[:] = 0.0
        self.begin(draw)
        measure.add(draw, self, tick)
        if not measure.by_sample:
            self._values[..., 0] = self.moments[..., [m.REAL, m.IMAG][:parts]]
        squares = np.einsum("tcpu,tcpu->tu", self._values, self._values)
        return self._values, self._lost | ~(squares < LARGEST_SQUARE)

    def add(self, times: slice, values: np.ndarray, lead: int) -> None:
        _, channels, parts, units = self._values.shape
        self._values[times] = values[:, :channels, :parts, :units]

    def leave_out(self, lost: np.ndarray, probability: np.ndarray) -> None:
        self._lost |= lost
