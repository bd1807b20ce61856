"""Adds the integrand's values into the sums of hk_client.moments."""

from typing import Any

import numba
import numpy as np

from hk_client import moments as m
from hk_client.moments import DD, DN, DW, FD, FY, H4, HH, MOMENTS, YW, YY, D, Stream, Y

from .samplers.base import Draw

# Sums may be reordered, which makes them vector code; NaN keeps its meaning. Nothing here allocates, and
# without numba's runtime a slice costs no atomic reference count.
_compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}, _nrt=False
)
# Beyond this |h|², the sums could overflow. Such a sample counts as lost.
LARGEST_SQUARE = 1e140


@_compiled
def _power_sums(x: np.ndarray, y: np.ndarray, count: int) -> tuple[float, float]:
    second = fourth = 0.0
    for i in range(count):
        square = x[i] * x[i] + y[i] * y[i]
        second += square
        fourth += square * square
    return second, fourth


@_compiled
def _unit_sums(samples: np.ndarray, count: int, unit: int) -> None:
    """In place."""
    for u in range(-(-count // unit)):
        total = 0.0
        for i in range(u * unit, min(u * unit + unit, count)):
            total += samples[i]
        samples[u] = total


@_compiled
def _add_channel(x: Any, y: Any, n: Any, w: Any, f: Any, centre: float, sums: np.ndarray) -> None:
    d1 = dd = dn = dw = y1 = yy = yw = fd = fy = 0.0
    for i in range(len(w)):
        d = x[i] - centre * n[i]
        d1 += d
        dd += d * d
        dn += d * n[i]
        dw += d * w[i]
        y1 += y[i]
        yy += y[i] * y[i]
        yw += y[i] * w[i]
        fd += f[i] * d
        fy += f[i] * y[i]
    totals = ((D, d1), (DD, dd), (DN, dn), (DW, dw), (Y, y1), (YY, yy), (YW, yw), (FD, fd), (FY, fy))
    for index, total in totals:
        sums[index] += total


@_compiled
def _watch_tail(x: Any, y: Any, weight: Any, expected: float, largest: np.ndarray) -> float:
    """Keep the largest |h − expected·w|², and return the sum of all."""
    total, larger, least = 0.0, 0, largest[0]
    for i in range(len(weight)):
        square = (x[i] - expected * weight[i]) ** 2 + y[i] ** 2
        total += square
        larger += square > least
    for i in range(len(weight) if larger else 0):
        square = (x[i] - expected * weight[i]) ** 2 + y[i] ** 2
        if square > largest[0]:
            k = 1
            while k < len(largest) and largest[k] < square:
                largest[k - 1] = largest[k]
                k += 1
            largest[k - 1] = square
    return total


@_compiled
def _remove_lost(values: np.ndarray, probability: np.ndarray, size: int, lost: np.ndarray) -> None:
    for i in range(len(probability)):
        square = 0.0
        for c in range(len(values)):
            square += values[c, 0, i] ** 2 + values[c, 1, i] ** 2
        if not square < LARGEST_SQUARE:
            for c in range(len(values)):
                values[c, 0, i] = values[c, 1, i] = 0.0
            lost[0] += size
            lost[1] += probability[i]


@_compiled
def _add(
    values: Any, unit: int, size: int, weight: Any, probability: Any, w: Any, f: Any, lead: int, fresh: bool,
    centre: Any, moments: Any, largest: Any, spread: Any, lost: Any, prefactor: Any, squares: Any,
) -> None:  # fmt: skip
    count, channels = len(probability), moments.shape[1]
    for t in range(len(values)):
        now = values[t]
        for _ in range(2):
            total = 0.0
            for c in range(channels + 1):
                squares[c, 0], squares[c, 1] = _power_sums(now[c, 0], now[c, 1], count)
                total += squares[c, 0]
            if total < LARGEST_SQUARE:
                break
            _remove_lost(now, probability, size, lost[t])
        spread[t] += _watch_tail(now[lead, 0], now[lead, 1], weight, 1.0 if lead == 0 else 0.0, largest[t])
        total = 0.0
        for i in range(count):
            total += now[channels, 0, i]
        prefactor[t] += total
        n = now[0, 0]
        for c in range(channels):
            x, y = now[c, 0], now[c, 1]
            if unit > 1:
                _unit_sums(x, count, unit)
                _unit_sums(y, count, unit)
            if fresh and c > 0:  # the least-squares slope of x against n
                xn = nn = 0.0
                for i in range(len(w)):
                    xn += x[i] * n[i]
                    nn += n[i] * n[i]
                centre[t, c] = xn / nn if nn > 1e-200 else 0.0
            moments[t, c, HH] += squares[c, 0]
            moments[t, c, H4] += squares[c, 1]
            _add_channel(x, y, n, w, f, centre[t, c], moments[t, c])


class Accumulator:
    """The sums of one stream over one batch. `begin` each chunk of samples, then `add` its values."""

    def __init__(self, times: int, channels: int) -> None:
        self.centre, self.moments = np.zeros((times, channels)), np.zeros((times, channels, MOMENTS))
        self.largest = np.zeros((times, m.tail_length(times)))
        self.totals = {"weights": np.zeros(m.WEIGHTS), "lost": np.zeros((times, 2))}
        self.totals |= {"spread": np.zeros(times), "prefactor": np.zeros(times)}
        self._squares = np.empty((channels + 1, 2))
        self.maxima: dict[str, np.ndarray] = {}

    def begin(self, draw: Draw) -> None:
        weights, starts = self.totals["weights"], np.arange(0, len(draw.weight), draw.unit)
        self._draw, self._fresh = draw, weights[m.UNITS] == 0
        self.weight = np.add.reduceat(draw.weight, starts)
        self.first_third = ((weights[m.UNITS] + np.arange(len(starts))) % 3 == 1).astype(float)
        sizes, count = draw.size * np.diff(starts, append=len(draw.weight)), len(draw.weight)
        w, f = self.weight, self.first_third
        weights += np.array(
            [sizes.sum(), len(starts), w.sum(), w @ w, f @ sizes, f @ w, count * draw.size**2]
        )
        self.count("probability", draw.probability.sum())

    def add(self, times: slice, values: np.ndarray, lead: int) -> None:
        """`values[time, channel, re or im, sample]` has |R| as an extra channel. It is used up."""
        totals, draw = self.totals, self._draw
        _add(
            values, draw.unit, draw.size, draw.weight, draw.probability, self.weight, self.first_third, lead,
            self._fresh, self.centre[times], self.moments[times], self.largest[times],
            totals["spread"][times], totals["lost"][times], totals["prefactor"][times], self._squares,
        )  # fmt: skip

    def watch(self, time: int, values: np.ndarray) -> None:
        """For a measure that writes its moments itself: note the tail of these complex values."""
        x, y = values.real.copy(), values.imag.copy()
        self.totals["spread"][time] += _watch_tail(x, y, self._draw.weight, 0.0, self.largest[time])

    def count(self, name: str, amount: Any) -> None:
        self.totals[name] = self.totals.get(name, 0.0) + np.asarray(amount, dtype=float)

    def note_largest(self, name: str, values: np.ndarray) -> None:
        self.maxima[name] = np.maximum(self.maxima.get(name, 0.0), values.max(initial=0.0))

    def stream(self, channels: dict[str, int], sampling: dict[str, Any]) -> Stream:
        return Stream(channels, sampling, self.centre, self.moments, self.largest, self.totals, self.maxima)
