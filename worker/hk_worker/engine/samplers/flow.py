"""Midpoints on their way, and the precisions P_k = S + M_kᵀ diag(Γ, Γ⁻¹) M_k/2ε that they give a difference.

S is the state's own precision in v = y − z, and M_k the monodromy matrix at the k-th of some times.
Differences are in units of √ε, which gives the engine's normalisation.
"""

from functools import cached_property

import numpy as np

from ..propagation.propagator import Propagator, Tick
from ..propagation.tangent import Tangent
from ..system import System
from ..vector.program import Call, Program, Routines, blocks_for, buffer, gather, scatter
from .near_pairs import NearPairs
from .precision import Precisions


def tangent_propagator(system: System) -> tuple[Propagator, Tangent]:
    # In few dimensions a chunk is so little work that the calls from Python would show.
    propagator = system.propagator("tangent", 4 if system.problem.dimension <= 2 else 1, most_times=1)
    assert isinstance(propagator.stability, Tangent)
    return propagator, propagator.stability


class Flow:
    """For up to `times` times. A difference is given by its components along the columns of `basis`.

    The columns at a group's rows must span that group's part of phase space. With a basis, the flow serves a
    shifted contour: M is then exact to the last half kick, and `saddles` can be asked for.
    """

    def __init__(self, system: System, near: NearPairs, times: int, basis: np.ndarray | None = None) -> None:
        self._propagator, self._tangent = tangent_propagator(system)
        self._groups, blocks = self._tangent.group_rows, len(self._propagator.state)
        self.capacity, self._order = self._propagator.state[:, 0].size, np.concatenate(self._groups)
        self._basis, self._count, self._times = basis, 0, 0
        self.projections: list[np.ndarray] = []
        self._v, self._logs = buffer(blocks, len(self._order)), buffer(times, blocks, 1)
        self._parts: list[tuple[Precisions, int]] = []
        factorising: list[Call] = []
        densities, routines, first, epsilon = [], Routines(), 0, system.problem.epsilon
        own = near.state_precision if basis is None else basis.T @ near.state_precision @ basis
        for rows, columns in zip(self._groups, self._tangent.columns(self._propagator.state), strict=True):
            base, metric = (epsilon * matrix[np.ix_(rows, rows)] for matrix in (own, near.overlap_precision))
            precisions = Precisions(base, metric, times, blocks, routines)
            factorising += precisions.factorising(columns, summed=basis is not None)
            densities.append(precisions.density(self._v[:, first:], self._logs))
            self._parts.append((precisions, first))
            first += len(rows)
            system.other_bytes += precisions.roots.nbytes
        self._factorise, self._densities = Program(factorising), Program(densities)

    def follow(
        self, middles: np.ndarray, steps: np.ndarray, tick: Tick, rows: np.ndarray | None = None
    ) -> None:
        """Factorise the precisions of up to `capacity` midpoints at these steps.

        With `rows`, `projections` gets their product with M at each step, as [row, direction, sample].
        """
        self._count, self._times, self.projections = middles.shape[1], len(steps), []
        self._propagator.start(middles)
        if self._basis is not None:
            self._tangent.restart(self._propagator.state, self._basis)
            for precisions, _ in self._parts:
                precisions.total[: blocks_for(self._count)] = 0.0
        for k, step in enumerate(steps.tolist()):
            self._propagator.advance(step, tick)
            if self._basis is not None:
                self._propagator.settle()
            self._factorise.run(blocks_for(self._count), start=k)
            if rows is not None:
                self.projections.append(self._projected(rows))

    def _projected(self, rows: np.ndarray) -> np.ndarray:
        product = np.empty((*rows.shape, self._count))
        matrices = self._tangent.matrices(self._propagator.state, self._count)
        for group, columns in zip(self._groups, matrices, strict=True):
            product[:, group] = (rows[:, group] @ columns).swapaxes(0, 1)
        return product

    def differences(self, normal: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """v from the Gaussian of the chosen time, or as given where that is −1."""
        scatter(normal[self._order], self._v)
        for precisions, first in self._parts:
            precisions.colour(chosen, self._v[:, first:])
        return self._gathered()

    def log_densities(self, v: np.ndarray) -> np.ndarray:
        """Of each time's Gaussian, as [time, sample]."""
        scatter(v[self._order], self._v)
        self._logs[:] = 0.0
        self._densities.run(blocks_for(self._count), self._times)
        return gather(self._logs[: self._times], self._count)[:, 0]

    def solve(self, time: int, b: np.ndarray) -> np.ndarray:
        """P⁻¹ b at one of the times."""
        scatter(b[self._order], self._v)
        for (precisions, first), rows in zip(self._parts, self._groups, strict=True):
            precisions.divide(precisions.roots[time], self._v[: blocks_for(self._count), first:], len(rows))
        return self._gathered()

    def saddles(self, slopes: np.ndarray, shifted: np.ndarray) -> np.ndarray:
        """P̄⁻¹ b for the mean P̄ over the times, within the directions that are `shifted`.

        Those must come first in each group. The mean is large wherever any P_k is, so the shift stays small
        in every direction that the flow stretches at one of the times.
        """
        blocks = blocks_for(self._count)
        if self._times > 1:
            self._factorise_total.run(blocks)
        scatter((self._times * slopes * shifted[:, None])[self._order], self._v)
        for (precisions, first), rows in zip(self._parts, self._groups, strict=True):
            root = precisions.total if self._times > 1 else precisions.roots[0]
            precisions.divide(root, self._v[:blocks, first:], int(shifted[rows].sum()))
        return self._gathered()

    @cached_property
    def _factorise_total(self) -> Program:
        return Program(
            [call for precisions, _ in self._parts for call in precisions.cholesky(precisions.total)]
        )

    def _gathered(self) -> np.ndarray:
        v = np.empty((len(self._order), self._count))
        v[self._order] = gather(self._v, self._count)
        return v
