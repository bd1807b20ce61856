"""Expectation values from complex pairs, window by window."""

from typing import Self

import numpy as np

from hk_client.statistics import windows as keys
from hk_client.statistics.description import Description

from ..accumulate import LARGEST_SQUARE, Accumulator
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..samplers.windows import WindowedDraw
from ..system import System
from ..vector.complex import Complex
from ..vector.graph import Rows
from .base import Measure
from .expectations import Expectations


class ComplexPairs(Expectations):
    """The bra's factors are the conjugates of a ket's at ȳ, so one kernel serves both sides."""

    carry = "complex"

    def starts(self, draw: Draw) -> np.ndarray:
        y, z = draw.points
        return np.stack([y.conj(), z])

    def pair_values(self, y: Rows, z: Rows, factors: Rows) -> dict[int, Complex]:
        values = super().pair_values(y, z, factors)
        return values | {self.size: values[self.size] * (1.0 / (y[self.frame.scale] * z[self.frame.scale]))}


class Windowed(Measure):
    """`real` serves a last window on the real axis, if there is one."""

    integrand, sides, carry = "pair", 2, "complex"

    def __init__(self, shifted: Expectations, real: Expectations | None) -> None:
        super().__init__(shifted.system, shifted.observables)
        self._shifted, self._real = shifted, real
        self._compared = keys.compared_channels(self.size)

    def on(self, system: System, tick: Tick) -> Self:
        return type(self)(self._shifted.on(system, tick), self._real and self._real.on(system, tick))

    def describe(self, description: Description) -> Description:
        return (self._real or self._shifted).describe(description)

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        assert isinstance(draw, WindowedDraw)
        entries, lost = len(draw.weight), np.zeros(self.times)
        overlaps = np.zeros((self.times, self._compared, keys.POWERS))
        for own, pairs in draw.windows:
            measure = self._shifted if np.iscomplexobj(pairs.points) else self._real
            assert measure is not None
            count = len(pairs.weight)
            for times, values in measure.evaluate(pairs, tick):
                grouped = _grouped(values, count, entries, draw.size)
                if times.start < own.start:
                    overlaps[times.start] = keys.power_sums(grouped[0, : self._compared, 0] / draw.size)
                    times, values, grouped = slice(own.start, times.stop), values[1:], grouped[1:]
                if measure is self._shifted:
                    lost[times] += _take_out_lost(grouped[:, : self.size + 1])
                sums.add(times, values, measure.lead)
            measure.add_health(pairs, sums)
        sums.count(keys.LOST, lost)
        sums.count(keys.OVERLAPS, overlaps)


def _grouped(values: np.ndarray, count: int, entries: int, size: int) -> np.ndarray:
    """In place: each entry becomes `size` times the mean of its pairs."""
    grouped = values[..., :entries]
    for first in range(entries, count, entries):
        grouped += values[..., first : first + entries]
    if size * entries > count:
        grouped *= size * entries / count
    return grouped


def _take_out_lost(values: np.ndarray) -> np.ndarray:
    """How many are lost at each time. They get no share of the state: one of them voids the window."""
    times, entries = np.nonzero(~(np.einsum("tcpn,tcpn->tn", values, values) < LARGEST_SQUARE))
    values[times, :, :, entries] = 0.0
    return np.bincount(times, minlength=len(values))
