"""Split-operator steps, and the watch that the packet stays inside its grid."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hk_client.model.problem import Array, Problem
from hk_worker.engine.errors import EngineError
from hk_worker.engine.exact.grid import (
    GUARD,
    MOMENTUM,
    POSITION,
    Grid,
    Wave,
    probabilities,
    to_momentum,
    to_position,
)

PotentialFunction: TypeAlias = Callable[[Array], Array]

_CHUNK = 1 << 15


class Escape(Exception):
    """The packet has reached the `ends` of its grid, which are flags shaped like the grid's bounds."""

    def __init__(self, ends: Array) -> None:
        self.ends = ends


class Propagator:
    """One stage of length h is exp(−ihV/2ε) exp(−ihT/ε) exp(−ihV/2ε).

    The grid is periodic, so what leaves at one end comes back at the other. Every stage therefore checks
    that at most `tolerance` of the probability is in a guard band, or moves fast enough to jump the two
    bands that meet at the seam.
    """

    def __init__(self, problem: Problem, grid: Grid, potential: PotentialFunction, tolerance: float) -> None:
        self.grid = grid
        self.tolerance = tolerance
        self.worst = 0.0
        self.stages = [problem.step * fraction for fraction in problem.fractions]
        longest = max(map(abs, self.stages)) if problem.steps else 0.0
        values = _tabulate(potential, grid)
        self.undefined = ~np.isfinite(values)
        values[self.undefined] = np.nan
        seams = 2 * GUARD * grid.spacing * grid.shape
        self.steep = [
            longest * _rise(values, j) > seams[MOMENTUM, j] * grid.spacing[POSITION, j]
            for j in range(problem.dimension)
        ]
        values[self.undefined] = 0
        self.suspect = np.logical_or.reduce([self.undefined, *self.steep])
        self.has_suspects = bool(self.suspect.any())
        # For ⟨V⟩. A wall may rise to 1e300, where the rounding noise of ψ would outweigh the packet.
        tame = values if self.suspect.all() else values[~self.suspect]
        self.potential = np.clip(values, tame.min(), tame.max())
        self.bands = [
            [_bands(q.ravel()) for q in grid.positions],
            [
                np.vstack([_bands(p.ravel()), longest * abs(p.ravel()) / mass > seam])
                for p, mass, seam in zip(grid.momenta, problem.masses, seams[POSITION], strict=True)
            ],
        ]
        kinetic = sum(p**2 / (2 * mass) for p, mass in zip(grid.momenta, problem.masses, strict=True))
        lengths = set(self.stages) if problem.steps else set()
        self.half_kicks = {h: _phase(h / 2 / problem.epsilon * values) for h in lengths}
        self.drifts = {h: _phase(h / problem.epsilon * kinetic) for h in lengths}

    def step(self, wave: Wave) -> Wave:
        """The wave one step later. It uses up its argument."""
        for h in self.stages:
            wave *= self.half_kicks[h]
            wave = to_momentum(wave, overwrite=True)
            self.watch(wave, MOMENTUM)
            wave *= self.drifts[h]
            wave = to_position(wave, overwrite=True)
            self.watch(wave, POSITION)
            wave *= self.half_kicks[h]
        return wave

    @cached_property
    def _near(self) -> list[Array]:
        """For each side, 1 wherever `watch` looks. One sum over these mostly shows that all is well."""
        masks = []
        for side, bands in enumerate(self.bands):
            mask = self.suspect & (side == POSITION)
            for rows in np.meshgrid(*(band.any(axis=0) for band in bands), indexing="ij", sparse=True):
                mask = mask | rows
            masks.append(mask.astype(np.float64))
        return masks

    def near_ends(self, wave: Wave) -> float:
        """The probability in the guard bands, in position and in momentum."""
        sides = zip(self._near, (wave, to_momentum(wave)), strict=True)
        return float(sum(np.vdot(mask, probabilities(x)) for mask, x in sides))

    def watch(self, wave: Wave, side: int) -> None:
        """Raise Escape if the wave, which is in the representation `side`, does not fit the grid."""
        if self.tolerance >= 1:
            return
        density, axes = probabilities(wave), "ijk"[: wave.ndim]
        if (near := float(np.vdot(self._near[side], density))) <= self.tolerance:
            self.worst = max(self.worst, near)
            return
        leaks = np.zeros(self.grid.bounds.shape)
        for j, bands in enumerate(self.bands[side]):
            shares = bands @ np.einsum(f"{axes}->{axes[j]}", density)
            leaks[side, j] = shares[:2]
            if side == MOMENTUM:
                leaks[POSITION, j] = shares[2]
        if side == POSITION and self.has_suspects:
            suspect = density.sum(where=self.suspect)
            if suspect > self.tolerance:
                self._refuse_undefined(density)
                leaks[MOMENTUM] = [[density.sum(where=steep)] for steep in self.steep]
        worst = leaks.max()
        if worst > self.tolerance:
            # Ends that are close to failing grow too, which saves a restart, unless what they hold
            # may have come round from the other end.
            ends = (leaks > 0.01 * self.tolerance) & (leaks > 0.5 * leaks[..., ::-1])
            raise Escape(ends.astype(np.float64))
        self.worst = max(self.worst, float(worst))

    def _refuse_undefined(self, density: Array) -> None:
        if density.sum(where=self.undefined) > max(self.tolerance, 1e-9):
            place = np.unravel_index(np.where(self.undefined, density, 0).argmax(), density.shape)
            point = ", ".join(
                f"{axis.flat[k]:.4g}" for axis, k in zip(self.grid.positions, place, strict=True)
            )
            raise EngineError(f"the packet reaches q = ({point}), where the potential is not finite")


def _phase(angle: Array | float) -> Wave:
    return np.exp(-1j * np.nan_to_num(angle))


def _rise(values: Array, j: int) -> Array:
    """The larger change from each point to its two neighbours along axis j."""
    changes = abs(np.diff(values, axis=j, prepend=np.nan, append=np.nan))
    return np.fmax(np.delete(changes, 0, axis=j), np.delete(changes, -1, axis=j))


def _bands(axis: Array) -> Array:
    """Two rows that pick out the lower and the upper guard band."""
    share = (axis - axis.min()) / np.ptp(axis)
    return np.array([share <= GUARD, share >= 1 - GUARD], dtype=np.float64)


def _tabulate(potential: PotentialFunction, grid: Grid) -> Array:
    values = np.empty(grid.points)
    for start in range(0, grid.points, _CHUNK):
        places = np.unravel_index(np.arange(start, min(start + _CHUNK, grid.points)), grid.shape)
        q = np.array([axis.ravel()[place] for axis, place in zip(grid.positions, places, strict=True)])
        values[start : start + _CHUNK] = potential(q)
    return values.reshape(grid.shape)
