"""The optimal density ρ ∝ |f₀ O₀[A]| as a compiled function, with a leapfrog step along its gradient."""

import numpy as np

from hk_client.model.problem import Observable

from ..linear import transform
from ..matrix_elements.closed_forms import PairElements
from ..propagation.layout import Layout
from ..states.envelopes import pairs_from
from ..system import System
from ..vector.complex import Complex
from ..vector.functions import absolute, exp, log, maximum
from ..vector.gradient import gradient
from ..vector.graph import Rows, Scalar, parameters
from ..vector.program import Call, Program, buffer
from .near_pairs import NearPairs


class Target(Layout):
    """ρ = |f₀| |Pol| (|⟨g_y|g_z⟩| + floor), where O₀[A] = Pol ⟨g_y|g_z⟩.

    The variables x are scaled so that the norm's optimal density is standard normal in them. The force is
    that of a density whose zeros are filled in, |Pol|² + softening, so it stays bounded; the acceptance
    test uses the true density, so the chain is exact.
    """

    def __init__(self, system: System, observable: Observable, near: NearPairs, blocks: int) -> None:
        super().__init__()
        if not system.state.pure:
            raise NotImplementedError("the optimal density of a thermal state is known for the norm only")
        self._system, self._observable, self._near = system, observable, near
        self._centre = near.middle.centres @ near.middle.weights
        size = 4 * system.problem.dimension
        # A rejected move restores the rows up to and including log_density.
        self.x, self.force, self.log_density = self.rows(size), self.rows(size), self.row()
        self.momentum, self.step = self.rows(size), self.row()
        self.softening, self.log_floor = self.rows(2), self.row()
        self.squares, self.log_overlap = self.rows(2), self.row()  # |Pol|² and the state's own |polynomial|²
        self.memory = buffer(blocks, self.size)
        self.leapfrog = Program([Call(self._leapfrog, self.memory)])

    def points(self, x: np.ndarray) -> np.ndarray:
        u, v = np.split(x, 2)
        return pairs_from(self._near.middle.root @ u + self._centre[:, None], self._near.difference.root @ v)

    def variables(self, points: np.ndarray) -> np.ndarray:
        y, z = points
        near = self._near
        return np.vstack(
            [near.middle.whiten @ ((y + z) / 2 - self._centre[:, None]), near.difference.whiten @ (y - z)]
        )

    def _evaluate(self, x: list[Scalar], rows: Rows) -> Scalar:
        """Store the true log density, and return the softened one."""
        system, half = self._system, len(x) // 2
        offset = transform(self._near.middle.root, x[:half])
        u = [a + b for a, b in zip(offset, parameters(self._centre), strict=True)]
        v = transform(self._near.difference.root / 2, x[half:])
        y, z = [a + b for a, b in zip(u, v, strict=True)], [a - b for a, b in zip(u, v, strict=True)]
        (log_y, factor_y), (log_z, factor_z) = (
            system.state.overlap(w[: half // 2], w[half // 2 :]) for w in (y, z)
        )
        elements, polynomial = PairElements(system.problem, y, z), Complex(1.0)
        if self._observable.kind != "norm":
            terms = [
                term for node in system.symbols(self._observable) for term in system.expansion(node).terms
            ]
            polynomial = elements.expectation(terms, Complex(0.0), Complex(1.0))
        rows[self.log_overlap] = overlap = elements.log_overlap.re
        floor = rows[self.log_floor]
        smooth = log_y.re + log_z.re + maximum(floor, overlap) + log(1.0 + exp(-absolute(overlap - floor)))
        squares = [polynomial.abs2(), factor_y.abs2() * factor_z.abs2()]
        rows.write(self.squares, squares)
        rows[self.log_density] = smooth + 0.5 * (log(squares[0]) + log(squares[1]))
        softened = [square + rows[row] for square, row in zip(squares, self.softening, strict=True)]
        return smooth + 0.5 * (log(softened[0]) + log(softened[1]))

    def _leapfrog(self, rows: Rows) -> None:
        step = rows[self.step]
        momentum = [
            m + 0.5 * step * f for m, f in zip(rows.read(self.momentum), rows.read(self.force), strict=True)
        ]
        x = [a + step * m for a, m in zip(rows.read(self.x), momentum, strict=True)]
        force = gradient(self._evaluate(x, rows), x)
        rows.write(self.x, x)
        rows.write(self.force, force)
        rows.write(self.momentum, [m + 0.5 * step * f for m, f in zip(momentum, force, strict=True)])
