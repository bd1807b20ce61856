"""Pairs for several windows of time. Contours cannot be mixed, so each output takes its value from one.

A window whose variance is low draws fewer pairs. So that all windows still give the same number of
independent values, an entry stands for `GROUP` samples, and is the mean of as many pairs or of fewer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState
from .base import Draw, Proposal, Sampler
from .saddle import Saddle

GROUP = 4


class Window(NamedTuple):
    times: slice
    sampler: Saddle | Sampler
    pairs: int  # for each entry: 1, 2 or GROUP
    mirrored: bool = False  # they come with their mirror images


@dataclass(frozen=True)
class WindowedDraw(Draw):
    """Its own arrays are those of the entries. A window's samples lie as [pair of an entry, entry]."""

    windows: tuple[tuple[slice, Draw], ...] = ()

    def part(self, chosen: slice | np.ndarray) -> WindowedDraw:
        entries = len(self.weight)
        windows = tuple(
            (times, draw.part(np.arange(len(draw.weight)).reshape(-1, entries)[:, chosen].ravel()))
            for times, draw in self.windows
        )
        return replace(
            self, weight=self.weight[chosen], probability=self.probability[chosen], windows=windows
        )


class Windows(Sampler):
    def __init__(self, state: InitialState, description: Description, windows: list[Window]) -> None:
        super().__init__(state, description)
        self.windows = windows

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        raise NotImplementedError("each window has a density of its own")

    def draw(self, rng: np.random.Generator, count: int, tick: Tick) -> WindowedDraw:
        even = all(window.pairs == GROUP and not window.mirrored for window in self.windows)
        size = 1 if even or count % GROUP else GROUP
        entries, windows = count // size, []
        for times, sampler, pairs, mirrored in self.windows:
            if mirrored and size > 1 and isinstance(sampler, Saddle):
                draw = sampler.draw(rng, entries * pairs, tick, mirrored=True)
            else:
                draw = sampler.draw(rng, entries * min(pairs, size), tick)
            # Each window also gives the last output of the one before, as a check on both.
            windows.append((times, replace(draw, window=slice(max(times.start - 1, 0), times.stop))))
        # Only the last window can be on the real axis, where a lost pair takes its share of the state along.
        probability = size * draw.probability.reshape(-1, entries).mean(axis=0)
        weight, nothing = np.full(entries, float(size)), np.empty(0)
        return WindowedDraw(nothing, nothing, weight, probability, size=size, windows=tuple(windows))
