"""Makes a grid fine enough for the potential and the observables, and bounds what it still misses."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Array, Plugin

from ...exact.footprint import Footprint
from ...exact.grid import MOMENTUM, POSITION, Grid
from ...exact.resolution import Resolution, needs_watching
from .runner import Runner

_FINER = 1.5  # at each refinement
# A run is repeated only for a share that is so many times the aim, or the most that may be missed.
_PATIENCE, _MOST_MISSED = 100, 1e-2
# A wall may rise to 1e300 where only the wave's rounding noise lies. In units of the grid's kinetic energy.
_HIGHEST_WALL = 1e3


class _Watched(NamedTuple):
    name: str | None  # of the observable; None for the potential's effect on the wave
    resolution: Resolution
    factor: float = 1.0  # the most that the function is multiplied by

    def share(self, grid: Grid) -> Array:
        """By axis, what is missed: as a phase for the potential, else against the function's size."""
        missed, whole = self.resolution.missed(grid.spacing[self.resolution.side])
        return missed if self.name is None else missed / max(whole, 1e-300)


def _aim(load: float) -> float:
    """Digits are given up only where they are dear."""
    return 1e-6 if load < 0.005 else 1e-5 if load < 0.05 else 1e-3


class Refinement:
    def __init__(self, runner: Runner, grid: Grid, footprint: Footprint) -> None:
        self._runner, self._grid = runner, grid
        self._watched = list(_watched(runner, grid, footprint))

    def finer_grid(self) -> tuple[Grid, str] | None:
        """A grid that resolves all, or one that is past the limits, and why; None if the present one does."""
        runner, grid, cause = self._runner, self._grid, ""
        for watched in self._watched:
            side, patience = watched.resolution.side, _PATIENCE
            while runner.load(grid) <= 1:
                shares, ends = watched.share(grid), np.zeros(grid.bounds.shape)
                # The spacing of positions follows from the range of momenta, and the other way round.
                ends[1 - side, (j := int(shares.argmax()))] = (_FINER - 1) / 2
                finer = grid.widened(ends)
                if shares.sum() <= min(_MOST_MISSED, patience * _aim(runner.load(finer))):
                    break
                what = "the potential" if watched.name is None else repr(watched.name)
                grid, cause, patience = finer, f"to resolve {what} along {'qp'[side]}{j + 1}", 1
        return (grid, cause) if cause else None

    def missed(self) -> tuple[float, dict[str, float]]:
        """Bounds on the wave's error from the potential, and on each observable's from its own formula."""
        found: dict[str | None, float] = {}
        for name, resolution, factor in self._watched:
            missed, _ = resolution.missed(self._grid.spacing[resolution.side])
            found[name] = found.get(name, 0.0) + factor * float(missed.sum())
        return found.get(None, 0.0), {name: x for name, x in found.items() if name is not None}

    def hopped_over(self, hops: Array) -> float:
        """The phase that kicks so far apart miss of the potential. It goes as no power of the step."""
        return sum(float(w.resolution.missed(hops)[0].sum()) for w in self._watched if w.name is None)


def _on_one_side(node: Node, points: Array) -> Array:
    return evaluate(node, points, points)


def _watched(runner: Runner, grid: Grid, footprint: Footprint) -> Iterator[_Watched]:
    problem, reach = runner.problem, np.abs(grid.bounds).max(axis=-1)
    node = None if isinstance(problem.potential, Plugin) else problem.potential
    wall = _HIGHEST_WALL * float((reach[MOMENTUM] ** 2 / (2 * problem.masses)).sum())
    if footprint.dwell is not None and footprint.dwell.any():
        phase = footprint.dwell * problem.step / problem.epsilon  # for a unit of energy
        yield _Watched(None, Resolution(runner.potential, node, grid, POSITION, phase, wall))
    peaks = {kind: peak for kind, peak in footprint.peaks.items() if peak.any()}
    for observable in problem.observables if peaks else ():
        name = observable.name
        if observable.with_potential and needs_watching(node):
            yield _Watched(name, Resolution(runner.potential, node, grid, POSITION, peaks["q"], wall))
        for product in (p for p in runner.symbols[name] if needs_watching(p.function)):
            side, function = "qp".index(product.kind), partial(_on_one_side, product.function)
            resolution = Resolution(function, product.function, grid, side, peaks[product.kind])
            yield _Watched(name, resolution, float(reach[1 - side, list(product.indices)].prod()))
