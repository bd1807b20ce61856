"""The prefactor for a sparse Hessian, from the columns of Q = M_qq − i M_qp Γ and P = M_pq − i M_pp Γ.

A step costs D times the Hessian's entries, where the Riccati matrix costs D³. The determinant
R² = det((Q + iΓ⁻¹P)/2) is needed only at outputs, and as often as its branch demands.
"""

import numpy as np

from hk_client.model.problem import Problem

from ..linear import transform
from ..potentials import Potential
from ..vector.complex import Complex
from ..vector.graph import Rows
from ..vector.program import Call
from .branch import Branch
from .determinant import Determinant
from .layout import Frame, Layout
from .stability import Hessian, Piece
from .tangent import Tangent


class ColumnPrefactor(Tangent):
    """Each complex column is two columns of a tangent map: its real part and its imaginary part."""

    def __init__(
        self, layout: Layout, problem: Problem, potential: Potential, branch: Branch, *, complex_hessian: bool
    ) -> None:
        size = problem.dimension
        super().__init__(layout, problem, potential, [list(range(size))], complex_hessian=complex_hessian)
        start = np.zeros((2 * size, 2 * size))
        start[:size, 0::2], start[size:, 1::2] = np.eye(size), -problem.frozen_width
        self.starts, self._inverse_width = [start], np.linalg.inv(problem.frozen_width)
        self._branch, self._product, self._determinant = branch, layout.row(2), Determinant(size)

    def reset(self, state: np.ndarray) -> None:
        super().reset(state)
        self._branch.reset(state)

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        super().kick(state, hessian, fraction)
        self._branch.kick(state, hessian, fraction)

    def _combine(self, column: Rows, pending: Rows, target: Rows) -> None:
        q, p = zip(*self.kicked(self.groups[0], column, pending), strict=True)
        real, imag = (
            transform(self._inverse_width / 2, [getattr(x, part) for x in p]) for part in ("re", "im")
        )
        for i, x in enumerate(q):
            (x * 0.5 + Complex(-imag[i], real[i])).store(target, 2 * i)

    def record(self, state: np.ndarray, layout: Frame) -> list[Piece]:
        def begin(state: Rows, _: Rows) -> None:
            Complex(1.0).store(state, self._product)

        def write(state: Rows, frame: Rows) -> None:
            self._branch.write(state, frame, layout, Complex.load(state, self._product))

        pending, determinant = state[:, self.pending.start :], self._determinant
        arrays = [(state[:, row:], pending, determinant.column(j)) for j, row in enumerate(self.pairs(0))]
        combine = Call(self._combine, *arrays[0])
        elimination = determinant.calls(state[:, self._product :])
        return [begin, *(combine.on(*column) for column in arrays), *elimination, write]
