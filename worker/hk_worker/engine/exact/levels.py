"""On a grid, a thermal state is a mixture of the levels of H₀, which are propagated one after another."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hk_client.model.problem import Array, Problem

from ..errors import EngineError
from .grid import Grid, Wave

MAX_LEVELS = 4000
MAX_QUANTA = 500  # beyond, the ground state underflows where the level still has weight
_INNER_RATIO = 10
_ROUNDING = 1e-15  # of a sum of populations


@dataclass(frozen=True)
class Level:
    population: float
    energy: float  # above the ground state
    quanta: tuple[int, ...]  # of each normal mode


@dataclass(frozen=True)
class Levels:
    """The most populated levels, whose populations add up to 1.

    The first `inner` of them leave out at least ten times as much as all do. So what the others change is a
    generous estimate of the error from those that are left out.
    """

    kept: tuple[Level, ...]
    inner: int

    @staticmethod
    def of(problem: Problem, left_out: float) -> Levels:
        """They leave out at most this share of the state. Raises EngineError past the limits."""
        levels: list[Level] = []
        rests = [1.0]
        inner = 0
        for level in _by_population(problem):
            if len(levels) >= MAX_LEVELS or max(level.quanta) > MAX_QUANTA:
                raise EngineError(
                    f"too hot for exact: {len(levels):,} levels leave out {rests[-1]:.2g} of the state, "
                    f"and it takes {MAX_LEVELS:,} levels and {MAX_QUANTA} quanta a mode; use herman_kluk"
                )
            levels.append(level)
            rests.append(rests[-1] - level.population)
            if not inner and rests[-1] <= _INNER_RATIO * left_out:
                inner = len(levels)
            if inner and rests[-1] <= max(rests[inner] / _INNER_RATIO, _ROUNDING):
                break
        scaled = (replace(level, population=level.population / (1 - rests[-1])) for level in levels)
        return Levels(tuple(scaled), inner)

    def swing(self, problem: Problem) -> Array:
        """How far from the centre the levels' classical orbits go, as (position or momentum, coordinate)."""
        to_modes, quanta = problem.oscillator.to_modes, np.array([level.quanta for level in self.kept])
        amplitudes = np.sqrt(2 * problem.epsilon * quanta)
        return np.array(
            [(amplitudes @ abs(axes)).max(axis=0) for axes in (np.linalg.inv(to_modes).T, to_modes)]
        )


def _by_population(problem: Problem) -> Iterator[Level]:
    """Π (1 − x) xⁿ, in falling order. A pure state has the one level."""
    oscillator = problem.oscillator
    factors, gaps = oscillator.boltzmann_factors, problem.epsilon * oscillator.frequencies
    # Each entry may be raised in its last raised mode and in later ones, so no level is reached twice.
    waiting = [(-float(np.prod(1 - factors)), (0,) * problem.dimension, 0)]
    while waiting:
        negative, quanta, first = heapq.heappop(waiting)
        yield Level(-float(negative), float(gaps @ quanta), quanta)
        for j in range(first, problem.dimension):
            if factors[j]:
                heapq.heappush(
                    waiting, (negative * factors[j], (*quanta[:j], quanta[j] + 1, *quanta[j + 1 :]), j)
                )


def excited(ground: Wave, level: Level, problem: Problem, grid: Grid) -> Wave:
    """The ground state times Π Hₙ(X)/√(2ⁿ n!), in the normal coordinates X."""
    wave, to_modes = ground, problem.oscillator.to_modes / math.sqrt(problem.epsilon)
    offsets = [axis - centre for axis, centre in zip(grid.positions, problem.state.q[0], strict=True)]
    for row, quanta in zip(to_modes, level.quanta, strict=True):
        x = sum(slope * offset for slope, offset in zip(row, offsets, strict=True) if slope)
        lower: Wave | float = 0.0
        for n in range(quanta):
            lower, wave = wave, math.sqrt(2 / (n + 1)) * x * wave - math.sqrt(n / (n + 1)) * lower
    return wave
