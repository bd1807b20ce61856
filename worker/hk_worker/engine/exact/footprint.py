"""Where the packet has been during a run. Only there must the grid and the step resolve the formulas."""

import numpy as np

from hk_client.model.formula.ordering import Product
from hk_client.model.indices import evenly_spread
from hk_client.model.problem import Array, Plugin, Problem

from .grid import MOMENTUM, Grid, Wave, probabilities, to_momentum
from .measurement import Snapshot
from .resolution import needs_watching

_PATH_POINTS, _SPEED_POINTS = 128, 12


class Footprint:
    """It notes only what the job's formulas need: nothing for polynomials."""

    def __init__(self, problem: Problem, grid: Grid, symbols: dict[str, list[Product]]) -> None:
        self._problem, self._grid = problem, grid
        watched = needs_watching(None if isinstance(problem.potential, Plugin) else problem.potential)
        kinds = {p.kind for products in symbols.values() for p in products if needs_watching(p.function)}
        if watched and any(observable.with_potential for observable in problem.observables):
            kinds.add("q")
        # The probability in each cell: summed over the steps, and the largest at any output, for q and p.
        self.dwell: Array | None = np.zeros(grid.shape) if watched and problem.steps else None
        self.peaks: dict[str, Array] = {kind: np.zeros(grid.shape) for kind in kinds}
        # The packet's mean position and mass-weighted speed, at some steps.
        self.path: list[tuple[Array, float]] = []
        self.speeds = np.zeros(problem.dimension)  # the largest root mean square of each coordinate's
        # A packet that is wider than one step's hop meets all that lies on its way, and needs no fine path.
        hop = problem.step * np.abs(grid.bounds[MOMENTUM]).max(axis=1) / problem.masses
        narrow = (hop > np.sqrt(problem.epsilon / problem.state.width.diagonal())).any()
        points = min(_PATH_POINTS if narrow else _SPEED_POINTS, 2 + problem.steps // 8)
        self._path_steps = set(evenly_spread(problem.steps + 1, points)) if watched else set()
        self.begin_level(1.0, ground=True)

    def begin_level(self, population: float, *, ground: bool) -> None:
        """A thermal state's levels add up. The path is that of the narrowest, which hops over most."""
        self._population, self._ground = population, ground
        self._earlier = {kind: peak.copy() for kind, peak in self.peaks.items()}

    def note_step(self, step: int, wave: Wave) -> None:
        if self.dwell is not None:
            self.dwell += self._population * probabilities(wave)
        if self._ground and step in self._path_steps:
            grid, here, moving = self._grid, probabilities(wave), probabilities(to_momentum(wave))
            squares = np.array([(moving * p**2).sum() for p in grid.momenta])
            self.speeds = np.maximum(self.speeds, np.sqrt(squares) / self._problem.masses)
            mean = np.array([(here * q).sum() for q in grid.positions])
            self.path.append((mean, float(np.sqrt(squares @ (1 / self._problem.masses)))))

    def note_output(self, snapshot: Snapshot) -> None:
        for kind, peak in self.peaks.items():
            np.maximum(peak, self._earlier[kind] + self._population * snapshot.probabilities(kind), out=peak)
