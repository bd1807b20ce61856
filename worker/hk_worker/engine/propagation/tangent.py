"""The monodromy matrix itself, which the flow-adapted density needs."""

import math
from functools import partial

import numpy as np

from ..vector.graph import Parameter, Rows, Scalar, dot
from ..vector.program import Call, gather
from .elimination import lower
from .layout import Layout
from .stability import Hessian, Piece, Stability


class Tangent(Stability):
    """Columns (δq, δp) of M for each group of coupled coordinates: δp ← δp − b h V'' δq, δq ← δq + a h δp/m.

    Kicks are collected and done with the next drift, so δp is half a kick behind δq. M stays symplectic.
    """

    def __init__(
        self,
        layout: Layout,
        masses: np.ndarray,
        step: float,
        pattern: list[tuple[int, int]],
        groups: list[list[int]],
    ) -> None:
        self._step, self._masses, self._groups = step, masses, groups
        self._pending = {entry: layout.row() for entry in pattern}
        self._columns = [[layout.row(2 * len(group)) for _ in range(2 * len(group))] for group in groups]

    def reset(self, state: np.ndarray) -> None:
        state[:, [row + i for columns in self._columns for i, row in enumerate(columns)]] = 1.0

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        scale = Parameter(fraction * self._step)
        for entry, value in hessian.items():
            state[self._pending[entry]] = state[self._pending[entry]] + scale * value

    def _move(self, group: list[int], fraction: Scalar, start: int, column: Rows, state: Rows) -> None:
        size = len(group)
        dq = column.read(range(start, start + size))
        for n, i in enumerate(group):
            kick = [state[self._pending[lower(i, j)]] if lower(i, j) in self._pending else 0.0 for j in group]
            column[start + size + n] = dp = column[start + size + n] - dot(kick, dq)
            column[start + n] = dq[n] + fraction * Parameter(self._step / self._masses[i]) * dp

    def drift(self, state: np.ndarray, fraction: Scalar) -> list[Piece]:
        def fused(group: list[int], start: int, state: Rows, _: Rows) -> None:
            self._move(group, fraction, start, state, state)

        def clear(state: Rows, _: Rows) -> None:
            state.write(self._pending.values(), [0.0] * len(self._pending))

        pieces: list[Piece] = []
        for group, columns in zip(self._groups, self._columns, strict=True):
            if len(group) <= 6:
                pieces += [partial(fused, group, start) for start in columns]
            else:
                call = Call(partial(self._move, group, fraction, 0), state[:, columns[0] :], state)
                pieces += [call.on(state[:, start:], state) for start in columns]
        return [*pieces, clear]

    def columns(self, state: np.ndarray) -> list[np.ndarray]:
        """The part of the state that holds Mᵀ, row by row, for each group."""
        return [state[:, columns[0] : columns[0] + len(columns) ** 2] for columns in self._columns]

    def matrices(self, state: np.ndarray, count: int) -> list[np.ndarray]:
        """Mᵀ of each group, as [column, row, sample]."""
        return [
            gather(rows, count).reshape(math.isqrt(rows.shape[1]), -1, count) for rows in self.columns(state)
        ]
