"""The pilot of the shifted contour: which windows of time, which directions, and how far.

It works backwards from the last output, since late times are the hardest. Its samples are then dropped.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.model.problem import Observable
from hk_client.planning import cost

from ..measures.windows import ComplexPairs
from ..observables import builder
from ..propagation.propagator import Tick
from ..samplers.flow import Flow
from ..samplers.saddle import Saddle, random_numbers
from ..samplers.sharp import Sharp
from ..samplers.windows import GROUP
from ..system import System
from ..vector.graph import LANES
from .geometry import Geometry

_SHARES = (1.0, 0.8, 0.6, 0.45, 0.33, 0.24, 0.17)
_MODEST_SHARE = 0.33  # below it a shift gains so little that the stress alone must be the margin
_MARGIN = 2  # shares that are passed over next to one that has failed
_LARGEST_RISE = 2  # shares, from one window to the one before it
_MOST_WINDOWS = 10
_MOST_STEPS_IN_MIXTURE = 9
_MOST_SHARP_STEPS, _MOST_SHARP_WINDOWS = 16, 32
_MOST_REAL_MODES = 3  # each multiplies the variance by 3 or more
# Pairs that turn back only from this many standard deviations apart meet again at twice that, where the
# state has fallen to 6e-5 of its peak.
_REVIVAL_REACH = 2.2

# A trial's pairs: as many as take so long by the cost model, within bounds.
_TRIAL = (0.01, 128, 512)
_STRESS = (0.04, 256, 2048)
# Singularities lie in the tails. With the pairs spread this much further, what happens once in a million
# pairs of a run happens about once in 1,500.
_STRETCH = 1.5
# Stretched pairs of a sound contour stay below e^10 or so, and those near a singularity reach any height.
_SPIKE = 12.0
_SPIKE_DEVIATIONS = 10.0  # in many dimensions log|h| scatters more, and the limit rises with its scatter
# At a modest share, one stretched pair in so many may pass the limit by up to e^6. A narrow density does that
# on the real axis too, and a single such pair would decide for the smallest shift, or for none.
_SPARED, _SPARED_EXCESS = 1024, 6.0
_MODEST_RUN = 4096  # pairs, whose error bars should already hold
_LEAST_VARIANCE = 0.002  # observables have at least this much, where the norm has none


class Choice(NamedTuple):
    times: slice
    sampler: Saddle
    variance: float  # of the norm, a pair, at the window's worst time
    real_modes: int
    mirrored: bool


class Search:
    def __init__(
        self, system: System, observables: Sequence[Observable], rng: np.random.Generator, tick: Tick
    ) -> None:
        self._system, self._tick, self._steps = system, tick, system.problem.output_steps
        self._geometry, self._measure = Geometry(system, rng, tick), ComplexPairs(system, ())
        self._sharp = Sharp(
            system.state, [n for o in observables for n in builder(o, "sharp_along")(system, o)]
        )
        self._mixed = min(_MOST_STEPS_IN_MIXTURE, len(self._steps))
        self._longest = len(self._steps)
        if self._sharp.spans:  # their directions turn with time, so each output needs its own parts
            self._mixed = self._longest = min(_MOST_SHARP_STEPS, len(self._steps))
        self._flow = Flow(system, self._geometry.near, self._mixed, self._geometry.basis)
        seconds = cost.PairCost.of(replace(system.problem, observables=())).seconds(shifted=True)
        # All trials take the same numbers, so that their differences are less noisy.
        size = len(self._geometry.basis)
        trial, stress = (
            int(np.clip(budget / seconds, fewest, most)) // LANES * LANES
            for budget, fewest, most in (_TRIAL, _STRESS)
        )
        self._trial = random_numbers(rng, size, trial, mirrored=True)
        self._stress = random_numbers(rng, size, stress, mirrored=False)

    def windows(self) -> list[Choice]:
        """They cover the outputs from the first on, as far as a contour is sound."""
        found: list[Choice] = []
        end, shortest = (
            min(len(self._steps), _MOST_SHARP_WINDOWS * self._longest),
            -(-len(self._steps) // _MOST_WINDOWS),
        )
        shortest = min(shortest, self._longest)
        while end > 0:
            start = 0 if end <= min(1.5 * shortest, self._longest) else max(0, end - shortest)
            times, later = slice(start, end), found[-1] if found else None
            real_modes = self._real_modes(end - 1, later.real_modes if later else _MOST_REAL_MODES)
            choice = None if real_modes is None else self._furthest(times, real_modes, later)
            if choice:
                found.append(self._lengthened(choice, max((c.variance for c in found), default=0.0)))
            elif found:  # a sound window after an unsound one is more likely luck than sound
                found.clear()
            end = found[-1].times.start if found else times.start
        return found[::-1]

    def _real_modes(self, output: int, most: int) -> int | None:
        """How many of the least linear modes must stay real and wide for no revival to be missed."""
        for count in range(min(most + 1, self._system.problem.dimension)):
            if self._geometry.turning_distance(int(self._steps[output]), count, _REVIVAL_REACH) == np.inf:
                return count
        return None

    def _furthest(self, times: slice, real_modes: int, later: Choice | None) -> Choice | None:
        """The share with the least variance and tail, among those that bear the stress with a margin."""

        @cache
        def tail(share: float) -> float:
            return self._tail(times, self._sampler(times, share, real_modes))

        first = 0 if later is None else max(0, _SHARES.index(later.sampler.contour.share) - _LARGEST_RISE)
        if tail(_SHARES[first]) == np.inf:
            if tail(_SHARES[-1]) == np.inf:
                return None
            first = next(n for n in range(first, len(_SHARES)) if tail(_SHARES[n]) < np.inf)
            first = max(first, min(first + _MARGIN, _SHARES.index(_MODEST_SHARE)))
        best, least = None, np.inf
        for share in dropwhile(lambda share: tail(share) == np.inf, _SHARES[first:]):
            choice = self._tried(times, share, real_modes)
            if not choice.variance + tail(share) < least:
                break
            best, least = choice, choice.variance + tail(share)
            if tail(share) < choice.variance:
                break
        return best

    def _lengthened(self, choice: Choice, level: float) -> Choice:
        """A longer window has a larger variance, but spares others. `level` is the later ones' largest."""

        def work(option: Choice) -> float:
            """The windows before this one are half as long on average, and take about half its pairs."""
            windows = option.times.stop / (option.times.stop - option.times.start)
            return max(option.variance, level / GROUP) * (windows + 3)

        best = choice
        end, earliest = choice.times.stop, max(0, choice.times.stop - self._longest)
        while best.times.start > earliest:
            start = max(earliest, 2 * best.times.start - end)
            longer = self._tried(slice(start, end), choice.sampler.contour.share, choice.real_modes)
            # A trial underrates a long window's tail. But a real mode's variance is much the same in any.
            if not work(longer) < work(best) * (2.0 if choice.real_modes else 0.8):
                break
            best = longer
        return best if best is choice or self._tail(best.times, best.sampler) < np.inf else choice

    def _sampler(self, times: slice, share: float, real_modes: int) -> Saddle:
        steps = self._steps[times]
        contour = self._geometry.contour(steps[evenly_spread(len(steps), self._mixed)], share, real_modes)
        return Saddle(self._system.state, self._flow, contour, self._sharp)

    def _values(self, times: slice, sampler: Saddle, normal: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """The norm's integrand as [time, sample]."""
        draw, parts = replace(sampler.place(normal, uniform, self._tick), window=times), []
        for first in range(0, len(uniform), self._system.chunk):
            part = draw.part(slice(first, first + self._system.chunk))
            rows = [
                v[:, 0, :, : len(part.weight)].copy() for _, v in self._measure.evaluate(part, self._tick)
            ]
            parts.append(np.concatenate(rows))
        real, imag = np.concatenate(parts, axis=-1).swapaxes(0, 1)
        return real + 1j * imag

    def _tried(self, times: slice, share: float, real_modes: int) -> Choice:
        sampler = self._sampler(times, share, real_modes)
        h = self._values(times, sampler, *self._trial)
        # Samples that miss the peak are all small, which must not pass for a small variance.
        seen = np.minimum(np.abs(h).mean(axis=1), 1) ** 2
        plain, mirrored = (
            float(np.nan_to_num((x**2).mean(axis=1) / seen, nan=np.inf).max())
            for x in (h.real - 1, sum(np.hsplit(h.real - 1, 2)) / np.sqrt(2))
        )
        return Choice(times, sampler, min(plain, mirrored) + _LEAST_VARIANCE, real_modes, mirrored < plain)

    def _tail(self, times: slice, sampler: Saddle) -> float:
        """By how much rare samples may raise a modest run's variance. Infinite if the contour is unsound."""
        (normal, uniform), shifted = self._stress, sampler.contour.shifted
        stretched, share = normal.copy(), sampler.contour.share
        stretched[:2, shifted] *= _STRETCH
        h = self._values(times, sampler, stretched, uniform)
        size = np.abs(h)
        if not np.isfinite(size).all():
            return np.inf
        median, upper = np.log(np.maximum(np.quantile(size, [0.5, 0.84], axis=1), 1.0))
        limit = np.clip(median + _SPIKE_DEVIATIONS * (upper - median), _SPIKE, 3 * _SPIKE)
        excess, modest = np.sort((np.log(size) - limit[:, None]).max(axis=0)), share <= _MODEST_SHARE
        kept = len(uniform) - modest * (len(uniform) // _SPARED)
        if excess[kept - 1] >= 0 or excess[-1] >= _SPARED_EXCESS:
            return np.inf
        log_weights = (np.log(_STRETCH) - (_STRETCH**2 - 1) / 2 * normal[:2, shifted] ** 2).sum(axis=(0, 1))
        terms = np.sort(np.abs(h - 1) ** 4 * np.exp(log_weights))
        fourth_moment = terms[:, :kept].sum(axis=1).max() / len(uniform)
        return float(2 * np.sqrt(fourth_moment / _MODEST_RUN))
