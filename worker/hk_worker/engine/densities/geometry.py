"""The flow near a few midpoints: its normal modes, its revivals, and the contours that suit it."""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from hk_client.model.indices import evenly_spread

from ..measures.linearised import derivatives_at
from ..propagation.propagator import Tick
from ..samplers.flow import tangent_propagator
from ..samplers.near_pairs import NearPairs
from ..samplers.saddle import Contour, gaussian_covariance, phase_slopes
from ..states.mixture import Mixture
from ..system import System

_MIDPOINTS = 16
_HESSIANS = 24  # times along the midpoints' paths over which the Hessian is averaged
_SCAN_POINTS = 8
_SCAN_DIRECTIONS = 2  # the most stretched ones of each midpoint


class Geometry:
    def __init__(self, system: System, rng: np.random.Generator, tick: Tick) -> None:
        self._system, self._tick, self.near = system, tick, NearPairs(system.state)
        self._middles = self.near.middle.draw(rng, _MIDPOINTS)
        self._propagator, self._tangent = tangent_propagator(system)
        # The overlap of a pair is exp(−|metric · v|²/2).
        self._metric = np.linalg.cholesky(self.near.overlap_precision).T
        self.basis, self._ranks = self._normal_modes()

    def _matrices(self, steps: np.ndarray) -> np.ndarray:
        """M as [step, midpoint, row, column]. That of a midpoint which has run away is the identity."""
        size = len(self._middles)
        matrices = np.zeros((len(steps), _MIDPOINTS, size, size))
        self._propagator.start(self._middles)
        for matrix, step in zip(matrices, steps.tolist(), strict=True):
            self._propagator.advance(step, self._tick)
            self._propagator.settle()
            blocks = self._tangent.matrices(self._propagator.state, _MIDPOINTS)
            for rows, block in zip(self._tangent.group_rows, blocks, strict=True):
                matrix[:, np.array(rows)[:, None], rows] = block.T
        scale = np.sqrt(self._system.state.covariance.diagonal())
        matrices[~(np.abs(matrices * scale / scale[:, None]).max(axis=(2, 3)) < 1e6)] = np.eye(size)
        return matrices

    def _mean_hessian(self) -> np.ndarray:
        problem, positions = self._system.problem, []
        self._propagator.start(self._middles)
        for step in evenly_spread(problem.steps + 1, _HESSIANS).tolist():
            self._propagator.advance(step, self._tick)
            positions.append(self._propagator.points()[: problem.dimension])
        hessians = derivatives_at(self._system, np.hstack(positions))[1]
        return hessians[np.isfinite(hessians).all(axis=(1, 2))].mean(axis=0)

    def _normal_modes(self) -> tuple[np.ndarray, np.ndarray]:
        """A symplectic basis of normal modes, and for each column its mode's rank: 0 for the least linear.

        Within a group of coupled coordinates the least linear modes come last.
        """
        problem, size = self._system.problem, self._system.problem.dimension
        root_masses = np.sqrt(problem.masses)[:, None]
        hessian, modes = self._mean_hessian() / root_masses / root_masses.T, np.zeros((size, size))
        for group in self._tangent.groups:
            modes[np.ix_(group, group)] = np.linalg.eigh(hessian[np.ix_(group, group)])[1]
        modes = block_diag(modes / root_masses, modes * root_masses)
        # A harmonic mode is carried alike from all midpoints.
        (moved,) = self._metric @ self._matrices(np.array([problem.steps])) @ modes
        scatter = moved.var(axis=0).sum(axis=0) / (modes * (self.near.state_precision @ modes)).sum(axis=0)
        rank = np.argsort(np.argsort(-(scatter[:size] + scatter[size:]), kind="stable"))
        basis, ranks = np.zeros_like(modes), np.zeros(2 * size, dtype=int)
        for group, rows in zip(self._tangent.groups, self._tangent.group_rows, strict=True):
            columns = np.array(
                [j + half for j in sorted(group, key=lambda j: -rank[j]) for half in (0, size)]
            )
            basis[:, rows], ranks[rows] = modes[:, columns], rank[columns % size]
        return basis, ranks

    @cached_property
    def _own_precision(self) -> np.ndarray:
        return self.basis.T @ self.near.state_precision @ self.basis

    def turning_distance(self, step: int, real_modes: int, reach: float) -> float:
        """How far apart a pair may start before its end points turn back towards each other.

        Twice as far apart they meet again: that is a revival, which a narrow density does not see. The
        distance is in standard deviations of the state's own spread in v, along the most stretched of the
        shifted directions. It is infinite if nothing turns back within `reach`.
        """
        shifted = self._ranks >= real_modes
        root = np.linalg.cholesky(self._own_precision[np.ix_(shifted, shifted)])
        unit = solve_triangular(root, self.basis[:, shifted].T, lower=True).T
        seen = self._metric @ self.basis[:, shifted] @ np.linalg.inv(self.basis)[shifted]
        stretch = seen @ self._matrices(np.array([step]))[0] @ unit
        directions = unit @ np.linalg.eigh(stretch.swapaxes(1, 2) @ stretch)[1][..., -_SCAN_DIRECTIONS:]
        distances = reach * np.arange(1, _SCAN_POINTS + 2) / _SCAN_POINTS
        halves = directions.swapaxes(0, 1)[..., None] * distances / 2  # [row, midpoint, direction, distance]
        ends = [self._carried(self._middles[:, :, None, None] + sign * halves, step) for sign in (1, -1)]
        gaps = np.linalg.norm(np.tensordot(seen, ends[0] - ends[1], 1), axis=0)
        turned = (np.diff(gaps, axis=-1) < 0).any(axis=(0, 1))
        return float(distances[turned.argmax()]) if turned.any() else np.inf

    def _carried(self, points: np.ndarray, step: int) -> np.ndarray:
        propagator, chunk, ends = self._system.propagator("nothing", 1), self._system.chunk, []
        flat = points.reshape(len(points), -1)
        for first in range(0, flat.shape[1], chunk):
            propagator.start(flat[:, first : first + chunk])
            propagator.advance(step, self._tick)
            ends.append(propagator.points())
        return np.hstack(ends).reshape(points.shape)

    def contour(self, steps: np.ndarray, share: float, real_modes: int) -> Contour:
        """The integral over ξ leaves exp(−λ(2 − λ) bᵀP̄⁻¹b/2), which narrows the density of u."""
        state, basis, shifted = self._system.state, self.basis, self._ranks >= real_modes
        block, real = np.ix_(shifted, shifted), np.ix_(~shifted, ~shifted)
        moved = self._metric @ self._matrices(steps) @ basis
        precisions = self._own_precision + moved.swapaxes(2, 3) @ moved
        slopes, inverse = (basis.T @ phase_slopes(state) @ basis)[shifted], np.linalg.inv(basis)
        narrowing = slopes.T @ np.linalg.inv(precisions.mean(axis=0)[:, *block]).mean(axis=0) @ slopes
        gaussian = inverse @ gaussian_covariance(state) @ inverse.T
        covariance = np.linalg.inv(np.linalg.inv(gaussian) + share * (2 - share) * narrowing)
        covariance += inverse @ state.spread @ inverse.T - gaussian  # a Hermite polynomial widens it again
        wide = []
        for at_step in precisions if real_modes else ():
            spread = np.zeros_like(basis)
            spread[block] = np.linalg.inv(at_step).mean(axis=0)[block]
            spread[real] = np.linalg.inv(self._own_precision)[real]
            wide.append(self._centred(spread))
        return Contour(basis, shifted, share, steps, self._centred(covariance), tuple(wide))

    def _centred(self, covariance: np.ndarray) -> Mixture:
        return Mixture(np.zeros((len(covariance), 1)), np.ones(1), covariance, self._system.problem.epsilon)
