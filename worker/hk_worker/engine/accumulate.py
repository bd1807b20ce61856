"""Adds the integrand's values into the sums of hk_client.moments."""

from typing import Any

import numba
import numpy as np

from hk_client import moments as m
from hk_client.moments import DD, DN, DW, FD, FY, HH, MOMENTS, TAIL, YW, YY, D, Stream, Y

from .samplers.base import Draw

# Sums may be reordered, which makes them vector code; NaN keeps its meaning. Nothing here allocates, and without
# numba's runtime a slice costs no atomic reference count.
_compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}, _nrt=False
)
# Beyond this |h|², sums of squares could overflow. Such a sample counts as lost.
LARGEST_SQUARE = 1e280


@_compiled
def _square_sum(x: np.ndarray, y: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += x[i] * x[i] + y[i] * y[i]
    return total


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
    for index, total in (
        (D, d1),
        (DD, dd),
        (DN, dn),
        (DW, dw),
        (Y, y1),
        (YY, yy),
        (YW, yw),
        (FD, fd),
        (FY, fy),
    ):
        sums[index] += total


@_compiled
def keep_largest(x: np.ndarray, y: np.ndarray, count: int, largest: np.ndarray) -> None:
    for i in range(count):
        square = x[i] * x[i] + y[i] * y[i]
        if square > largest[0]:
            k = 1
            while k < len(largest) and largest[k] < square:
                largest[k - 1] = largest[k]
                k += 1
            largest[k - 1] = square


@_compiled
def _remove_lost(values: np.ndarray, probability: np.ndarray, lost: np.ndarray) -> None:
    for i in range(len(probability)):
        square = 0.0
        for c in range(len(values)):
            square += values[c, 0, i] ** 2 + values[c, 1, i] ** 2
        if not square < LARGEST_SQUARE:
            for c in range(len(values)):
                values[c, 0, i] = values[c, 1, i] = 0.0
            lost[0] += 1.0
            lost[1] += probability[i]


@_compiled
def _add(
    values: Any, unit: int, w: Any, f: Any, probability: Any, lead: int, fresh: bool,
    centre: Any, moments: Any, largest: Any, lost: Any, prefactor: Any, squares: Any,
) -> None:  # fmt: skip
    count, channels = len(probability), moments.shape[1]
    for t in range(len(values)):
        now = values[t]
        for _ in range(2):
            total = 0.0
            for c in range(channels + 1):
                squares[c] = _square_sum(now[c, 0], now[c, 1], count)
                total += squares[c]
            if total < LARGEST_SQUARE:
                break
            _remove_lost(now, probability, lost[t])
        keep_largest(now[lead, 0], now[lead, 1], count, largest[t])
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
            moments[t, c, HH] += squares[c]
            _add_channel(x, y, n, w, f, centre[t, c], moments[t, c])


class Accumulator:
    """The sums of one stream over one batch. `begin` each chunk of samples, then `add` its values."""

    def __init__(self, times: int, channels: int) -> None:
        self.centre, self.moments = np.zeros((times, channels)), np.zeros((times, channels, MOMENTS))
        self.largest = np.zeros((times, TAIL))
        self.totals = {"weights": np.zeros(6), "lost": np.zeros((times, 2)), "prefactor": np.zeros(times)}
        self._squares = np.empty(channels + 1)
        self.maxima: dict[str, np.ndarray] = {}

    def begin(self, draw: Draw) -> None:
        weights, starts = self.totals["weights"], np.arange(0, len(draw.weight), draw.unit)
        self._draw, self._fresh = draw, weights[m.UNITS] == 0
        self.weight = np.add.reduceat(draw.weight, starts)
        self.first_third = ((weights[m.UNITS] + np.arange(len(starts))) % 3 == 1).astype(float)
        sizes = np.diff(starts, append=len(draw.weight))
        w, f = self.weight, self.first_third
        weights += [len(draw.weight), len(starts), w.sum(), w @ w, f @ sizes, f @ w]
        self.count("probability", draw.probability.sum())

    def add(self, times: slice, values: np.ndarray, lead: int) -> None:
        """`values[time, channel, real or imaginary, sample]` has |R| as an extra channel, and is used up."""
        totals = self.totals
        _add(
            values, self._draw.unit, self.weight, self.first_third, self._draw.probability, lead, self._fresh,
            self.centre[times], self.moments[times], self.largest[times], totals["lost"][times],
            totals["prefactor"][times], self._squares,
        )  # fmt: skip

    def count(self, name: str, amount: Any) -> None:
        self.totals[name] = self.totals.get(name, 0.0) + np.asarray(amount, dtype=float)

    def note_largest(self, name: str, values: np.ndarray) -> None:
        self.maxima[name] = np.maximum(self.maxima.get(name, 0.0), values.max(initial=0.0))

    def stream(self, channels: dict[str, int], sampling: dict[str, Any]) -> Stream:
        return Stream(channels, sampling, self.centre, self.moments, self.largest, self.totals, self.maxima)
