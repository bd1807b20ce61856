"""Adds the integrand's values into the sums of hk_client.statistics.moments."""

from typing import Any, NamedTuple

import numpy as np

from hk_client.statistics import moments as m
from hk_client.statistics.description import Description
from hk_client.statistics.moments import Stream

from .grouping import Groups
from .samplers.base import Draw
from .tails import Tails
from .vector.jit import INNER, compiled

# Sums may be reordered, which makes them vector code; NaN keeps its meaning. Nothing here allocates, and
# without numba's runtime a slice costs no atomic reference count.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}, "_nrt": False}
_compiled = compiled(**_OPTIONS)
_inner = compiled(**_OPTIONS, **INNER)
# Beyond this |h|², the sums could overflow. Such a sample counts as lost.
LARGEST_SQUARE = 1e140


@_inner
def _power_sums(x: np.ndarray, y: np.ndarray, count: int) -> tuple[float, float]:
    second = fourth = 0.0
    for i in range(count):
        square = x[i] * x[i] + y[i] * y[i]
        second += square
        fourth += square * square
    return second, fourth


@_inner
def _unit_sums(samples: np.ndarray, count: int, unit: int) -> None:
    """In place."""
    for u in range(-(-count // unit)):
        total = 0.0
        for i in range(u * unit, min(u * unit + unit, count)):
            total += samples[i]
        samples[u] = total


class _Samples(NamedTuple):
    """What is the same at all times for a chunk of samples."""

    unit: int  # so many samples in a row depend on each other
    block: int  # so many samples one value stands for
    weight: np.ndarray  # of each sample
    probability: np.ndarray
    unit_weight: np.ndarray
    in_third: np.ndarray  # 1 for every third unit
    first: bool  # the batch's first chunk, which sets the centres


class _Targets(NamedTuple):
    """The sums for a run of output times. Time is the first axis of each."""

    centre: np.ndarray
    moments: np.ndarray
    largest: np.ndarray
    spread: np.ndarray
    lost: np.ndarray
    prefactor: np.ndarray


@_inner
def _add_channel(x: Any, y: Any, norm: Any, samples: _Samples, centre: float, sums: np.ndarray) -> None:
    weight, in_third = samples.unit_weight, samples.in_third
    real = real_squared = real_norm = real_weight = third_real = 0.0
    imag = imag_squared = imag_weight = third_imag = 0.0
    for i in range(len(weight)):
        d = x[i] - centre * norm[i]
        real += d
        real_squared += d * d
        real_norm += d * norm[i]
        real_weight += d * weight[i]
        imag += y[i]
        imag_squared += y[i] * y[i]
        imag_weight += y[i] * weight[i]
        third_real += in_third[i] * d
        third_imag += in_third[i] * y[i]
    sums[m.REAL] += real
    sums[m.REAL_SQUARED] += real_squared
    sums[m.REAL_TIMES_NORM] += real_norm
    sums[m.REAL_TIMES_WEIGHT] += real_weight
    sums[m.IMAG] += imag
    sums[m.IMAG_SQUARED] += imag_squared
    sums[m.IMAG_TIMES_WEIGHT] += imag_weight
    sums[m.THIRD_REAL] += third_real
    sums[m.THIRD_IMAG] += third_imag


@_inner
def _slope(x: Any, norm: Any, count: int) -> float:
    """Of x against the norm's integrand, by least squares."""
    mixed = squared = 0.0
    for i in range(count):
        mixed += x[i] * norm[i]
        squared += norm[i] * norm[i]
    return mixed / squared if squared > 1e-200 else 0.0


@_inner
def _watch_tail(x: Any, y: Any, weight: Any, expected: float, largest: np.ndarray, lost: bool) -> float:
    """Keep the largest |h − expected·w|², and return the sum of all. Zeros of `lost` samples are no tail."""
    total, larger, least = 0.0, 0, largest[0]
    for i in range(len(weight)):
        square = 0.0 if lost and x[i] == 0 else (x[i] - expected * weight[i]) ** 2 + y[i] ** 2
        total += square
        larger += square > least
    for i in range(len(weight) if larger else 0):
        square = 0.0 if lost and x[i] == 0 else (x[i] - expected * weight[i]) ** 2 + y[i] ** 2
        if square > largest[0]:
            k = 1
            while k < len(largest) and largest[k] < square:
                largest[k - 1] = largest[k]
                k += 1
            largest[k - 1] = square
    return total


_watch_from_python = _compiled(_watch_tail.py_func)


@_inner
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
def _add(values: Any, lead: int, samples: _Samples, sums: _Targets, powers: Any) -> None:
    """`powers[channel]` is scratch space for Σ|h|² and Σ|h|⁴."""
    count, channels = len(samples.weight), sums.moments.shape[1]
    for t in range(len(values)):
        now = values[t]
        for _ in range(2):  # once more if lost samples had to be removed
            total = 0.0
            for c in range(channels + 1):
                powers[c, 0], powers[c, 1] = _power_sums(now[c, 0], now[c, 1], count)
                total += powers[c, 0]
            if total < LARGEST_SQUARE:
                break
            _remove_lost(now, samples.probability, samples.block, sums.lost[t])
        expected, lost = 1.0 if lead == 0 else 0.0, lead == 0 and sums.lost[t, 0] > 0
        sums.spread[t] += _watch_tail(
            now[lead, 0], now[lead, 1], samples.weight, expected, sums.largest[t], lost
        )
        total = 0.0
        for i in range(count):
            total += now[channels, 0, i]
        sums.prefactor[t] += total
        norm = now[0, 0]
        for c in range(channels):
            x, y = now[c, 0], now[c, 1]
            if samples.unit > 1:
                _unit_sums(x, count, samples.unit)
                _unit_sums(y, count, samples.unit)
            if samples.first and c > 0:
                sums.centre[t, c] = _slope(x, norm, len(samples.unit_weight))
            sums.moments[t, c, m.SAMPLE_SQUARES] += powers[c, 0]
            sums.moments[t, c, m.SAMPLE_FOURTH_POWERS] += powers[c, 1]
            _add_channel(x, y, norm, samples, sums.centre[t, c], sums.moments[t, c])


class Accumulator:
    """The sums of one stream over one batch. `begin` each chunk of samples, then `add` its values."""

    keeps_samples = False  # it wants each sample's values, even from a measure that can write the sums itself

    def __init__(
        self, times: int, channels: int, groups: Groups | None = None, tails: Tails | None = None
    ) -> None:
        self.groups, self._tails = groups or Groups((), {}, times), tails or Tails({}, channels, times)
        self.centre, self.moments = np.zeros((times, channels)), np.zeros((times, channels, m.MOMENTS))
        self.largest = np.zeros((times, m.tail_length(times)))
        self.totals = {"weights": np.zeros(m.WEIGHTS), "lost": np.zeros((times, 2))}
        self.totals |= {"spread": np.zeros(times), "prefactor": np.zeros(times)}
        self._powers = np.empty((channels + 1, 2))
        self.maxima: dict[str, np.ndarray] = {}

    def begin(self, draw: Draw) -> None:
        weights, starts = self.totals["weights"], np.arange(0, len(draw.weight), draw.unit)
        self.weight = np.add.reduceat(draw.weight, starts)
        self.first_third = ((weights[m.UNITS] + np.arange(len(starts))) % 3 == 1).astype(float)
        self._samples = _Samples(
            draw.unit,
            draw.size,
            draw.weight,
            draw.probability,
            self.weight,
            self.first_third,
            first=bool(weights[m.UNITS] == 0),
        )
        count = len(draw.weight)
        sizes = draw.size * np.minimum(count - starts, draw.unit)
        w, f = self.weight, self.first_third
        weights += np.array(
            [sizes.sum(), len(starts), w.sum(), w @ w, f @ sizes, f @ w, count * draw.size**2]
        )
        self.groups.begin(self.weight)
        self.count("probability", draw.probability.sum())

    def add(self, times: slice, values: np.ndarray, lead: int) -> None:
        """`values[time, channel, re or im, sample]` has |R| as an extra channel. It is used up."""
        timed = (self.totals[name][times] for name in ("spread", "lost", "prefactor"))
        targets = _Targets(self.centre[times], self.moments[times], self.largest[times], *timed)
        _add(values, lead, self._samples, targets, self._powers)
        self.groups.add(times, values)
        self._tails.add(times, values, self.centre, self.weight)

    def leave_out(self, lost: np.ndarray, probability: np.ndarray) -> None:
        """For a measure that has put zeros in the place of these samples, at all times."""
        self.count("lost", [[lost.sum(), probability[lost].sum()]])

    def watch(self, time: int, values: np.ndarray) -> None:
        """For a measure that writes its moments itself: note the tail of these complex values."""
        x, y = values.real.copy(), values.imag.copy()
        spread = _watch_from_python(x, y, self._samples.weight, 0.0, self.largest[time], False)
        self.totals["spread"][time] += spread

    def count(self, name: str, amount: Any) -> None:
        self.totals[name] = self.totals.get(name, 0.0) + np.asarray(amount, dtype=float)

    def note_largest(self, name: str, values: np.ndarray) -> None:
        self.maxima[name] = np.maximum(self.maxima.get(name, 0.0), values.max(initial=0.0))

    def stream(self, channels: dict[str, int], sampling: Description) -> Stream:
        totals, maxima = self.totals | self.groups.totals(), self.maxima | self._tails.maxima()
        return Stream(channels, sampling, self.centre, self.moments, self.largest, totals, maxima)
