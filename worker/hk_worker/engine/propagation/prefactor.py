"""The Herman–Kluk prefactor, from a Riccati matrix in place of the monodromy matrix.

In mass-weighted coordinates let Q = M_qq − i M_qp Γ, P = M_pq − i M_pp Γ and B = h P Q⁻¹, for the step h.
B is complex symmetric, starts at −ihΓ, and keeps a negative definite imaginary part.

    kick by b h:    B ← B − b h² Hess V
    drift by a h:   W = B + I/a;   det Q ← det Q · det(aW);   B ← I/a − W⁻¹/a²
    output:         R² = det Q · det(B − ihΓ) / det(−2ihΓ)
"""

import math

import numpy as np

from hk_client.model.problem import Problem

from ..vector.complex import Complex
from ..vector.functions import power
from ..vector.graph import Parameter, Rows, Scalar, is_literal, number
from .branch import Branch
from .elimination import Minors, Symmetric, Winding, sweep, triangle
from .layout import Frame, Layout
from .stability import Hessian, Piece, Stability


class Prefactor(Stability):
    """The parts that do not depend on how B is stored. `row[i, j]` is the first of an entry's two rows."""

    def __init__(self, layout: Layout, problem: Problem, branch: Branch | None) -> None:
        """The count of turns holds for a real Hessian. A complex one needs a `branch`."""
        root_masses, step = np.sqrt(np.outer(problem.masses, problem.masses)), problem.step
        self.width, self._branch = step * problem.frozen_width / root_masses, branch
        self.row: dict[tuple[int, int], int] = {}
        self.determinant = layout.row(3)
        self._hessian_scale = step**2 / root_masses
        self._pivots = 2 * np.diag(np.linalg.cholesky(self.width)) ** 2

    def reset(self, state: np.ndarray) -> None:
        state[:, self.determinant] = 1.0
        state[:, [row + 1 for row in self.row.values()]] = [[-self.width[entry]] for entry in self.row]
        if self._branch:
            self._branch.reset(state)

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        for entry, value in hessian.items():
            row = self.row[entry]
            scale, value = Parameter(fraction * self._hessian_scale[entry]), Complex.of(value)
            state[row] = state[row] - scale * value.re
            if not is_literal(value.im, 0):
                state[row + 1] = state[row + 1] - scale * value.im
        if self._branch:
            self._branch.kick(state, hessian, fraction)

    def shifted(self, entry: tuple[int, int], value: Complex) -> Complex:
        """An entry of B − ihΓ."""
        return value - Complex(0.0, Parameter(self.width[entry])) if self.width[entry] else value

    def after_drift(self, winding: Winding, pivots: list[Minors], fraction: Scalar) -> Winding:
        direction = -1.0 if fraction == 1.0 else Parameter(-math.copysign(1.0, number(fraction)))
        return winding.times(
            [[x * power(fraction, n) for n, x in enumerate(minors, 1)] for minors in pivots], direction
        )

    def after_output(self, winding: Winding, pivots: list[Minors], coordinates: list[int]) -> Winding:
        return winding.times(pivots, -1.0, Parameter(1 / np.prod(self._pivots[coordinates])))

    def write(self, state: Rows, frame: Rows, layout: Frame, winding: Winding) -> None:
        if self._branch:
            self._branch.write(state, frame, layout, winding.product * (1, 1j, -1, -1j)[len(self.width) % 4])
            return
        winding.root().store(frame, layout.amplitude)
        # D π/4 comes from the factor (−i)^D of det(−2ihΓ).
        quarter_turns = winding.half_turns + len(self.width) / 2
        frame[layout.phase] = frame[layout.phase] + (math.pi / 2) * quarter_turns


def add_to_diagonal(matrix: Symmetric, x: Scalar) -> Symmetric:
    return {(i, j): value + x if i == j else value for (i, j), value in matrix.items()}


class UnrolledPrefactor(Prefactor):
    """B as one small block for each group of coupled coordinates, eliminated in straight-line code."""

    def __init__(
        self, layout: Layout, problem: Problem, branch: Branch | None, groups: list[list[int]]
    ) -> None:
        super().__init__(layout, problem, branch)
        self._groups = groups
        self.row = {(group[i], group[j]): layout.row(2) for group in groups for i, j in triangle(len(group))}

    def _block(self, state: Rows, group: list[int]) -> Symmetric:
        return {(i, j): Complex.load(state, self.row[group[i], group[j]]) for i, j in triangle(len(group))}

    def drift(self, state: np.ndarray, fraction: Scalar) -> list[Piece]:
        inverse = 1.0 / fraction
        square = inverse * inverse

        def drift(state: Rows, _: Rows) -> None:
            winding = Winding.load(state, self.determinant)
            for group in self._groups:
                pivots, swept = sweep(
                    add_to_diagonal(self._block(state, group), inverse), len(group), invert=True
                )
                winding = self.after_drift(winding, pivots, fraction)
                scaled = {entry: value * square for entry, value in swept.items()}
                for (i, j), value in add_to_diagonal(scaled, inverse).items():
                    value.store(state, self.row[group[i], group[j]])
            winding.store(state, self.determinant)

        return [drift]

    def record(self, state: np.ndarray, layout: Frame) -> list[Piece]:
        def record(state: Rows, frame: Rows) -> None:
            winding = Winding.load(state, self.determinant)
            for group in self._groups:
                block = self._block(state, group)
                shifted = {(i, j): self.shifted((group[i], group[j]), x) for (i, j), x in block.items()}
                winding = self.after_output(winding, sweep(shifted, len(group), invert=False)[0], group)
            self.write(state, frame, layout, winding)

        return [record]
