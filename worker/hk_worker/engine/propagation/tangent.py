"""The monodromy matrix, applied to some starting columns."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from hk_client.model.problem import Problem

from ..potentials import Potential
from ..vector.complex import Complex
from ..vector.graph import Parameter, Rows, Scalar
from ..vector.program import Call, Routines, buffer, gather
from .elimination import lower
from .layout import Layout
from .stability import Hessian, Piece, Stability, stage_fraction

_LARGEST_FUSED = 6  # the columns of a group of up to so many coordinates are part of the step's one routine
_HISTORY_BYTES = 1 << 18  # a quarter of the second cache
_MOST_DEFERRED = 32  # steps


class Tangent(Stability):
    """Columns (δq, δp) for each group of coupled coordinates: δp ← δp − b h V'' δq, δq ← δq + a h δp/m.

    Kicks are collected and done with the next drift, so δp is half a kick behind δq. M stays symplectic.
    Columns move in pairs, as the real and imaginary parts of one, so that they share the Hessian's loads.
    """

    def __init__(
        self,
        layout: Layout,
        problem: Problem,
        potential: Potential,
        groups: list[list[int]],
        *,
        complex_hessian: bool = False,
    ) -> None:
        self._step, self._masses, self.groups = problem.step, problem.masses, groups
        self._parts = 2 if complex_hessian else 1
        self._entries = {entry: self._parts * n for n, entry in enumerate(potential.pattern)}
        self.pending = layout.rows(self._parts * len(self._entries))
        self._first = [layout.row(4 * len(group) ** 2) for group in groups]
        self.starts = [np.eye(2 * len(group)) for group in groups]  # the columns at t = 0
        self._routines = Routines()
        # A plugin is called between the stages, which leaves no run of steps to defer the columns over.
        if max(map(len, groups)) > _LARGEST_FUSED and not potential.supplied_rows:
            stages = len(problem.fractions)
            steps = _HISTORY_BYTES // (64 * max(1, len(self.pending)) * stages)
            self.history = buffer(min(_MOST_DEFERRED, max(1, steps)), stages, max(1, len(self.pending)))

    def pairs(self, number: int) -> range:
        """The first row of each pair of columns of a group."""
        first, size = self._first[number], len(self.groups[number])
        return range(first, first + 4 * size * size, 4 * size)

    def reset(self, state: np.ndarray) -> None:
        for columns, start in zip(self.columns(state), self.starts, strict=True):
            columns[:] = start.T.reshape(-1, 1)

    def restart(self, state: np.ndarray, basis: np.ndarray) -> None:
        """At t = 0, put each group's block of `basis` in place of its columns."""
        for columns, rows in zip(self.columns(state), self.group_rows, strict=True):
            columns[:] = basis[np.ix_(rows, rows)].T.reshape(-1, 1)

    def kick(self, state: Rows, hessian: Hessian, fraction: float) -> None:
        scale = Parameter(fraction * self._step)
        for entry, value in hessian.items():
            row, value = self.pending.start + self._entries[entry], Complex.of(value)
            for offset, part in enumerate((value.re, value.im)[: self._parts]):
                state[row + offset] = state[row + offset] + scale * part

    def kicked(
        self, group: list[int], column: Rows, pending: Rows, start: int = 0, first: int = 0
    ) -> Iterator[tuple[Complex, Complex]]:
        """δq and δp after the pending kicks: of the columns at row `start`, with the kicks at `first`."""
        size = len(group)
        rows = [Complex(column[start + n], column[start + 2 * size + n]) for n in range(2 * size)]
        for n, i in enumerate(group):
            dp = rows[size + n]
            for j, dq in zip(group, rows[:size], strict=True):
                if (row := self._entries.get(lower(i, j))) is not None:
                    dp = dp.minus_product(
                        Complex(*pending.read(range(first + row, first + row + self._parts))), dq
                    )
            yield rows[n], dp

    def _move(
        self, number: int, fraction: Scalar, start: int, first: int, column: Rows, pending: Rows
    ) -> None:
        group = self.groups[number]
        size = len(group)
        for n, (dq, dp) in enumerate(self.kicked(group, column, pending, start, first)):
            dq = dq + dp * (fraction * Parameter(self._step / self._masses[group[n]]))
            for row, value in ((start + size + n, dp), (start + n, dq)):
                column[row], column[row + 2 * size] = value.re, value.im

    def _large(self, state: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        for number, group in enumerate(self.groups):
            if len(group) > _LARGEST_FUSED:
                yield from ((number, state[:, row:]) for row in self.pairs(number))

    def drift(self, state: np.ndarray, fraction: Scalar) -> list[Piece]:
        return self._pieces(state, fraction, deferred=self.history is not None)

    def settle(self, state: np.ndarray) -> list[Piece]:
        return self._pieces(state, 0.0, deferred=False)

    def _pieces(self, state: np.ndarray, fraction: Scalar, *, deferred: bool) -> list[Piece]:
        def fused(number: int, start: int, state: Rows, _: Rows) -> None:
            self._move(number, fraction, start, self.pending.start, state, state)

        def clear(state: Rows, history: Rows) -> None:
            if deferred:
                history.write(range(len(self.pending)), state.read(self.pending))
            state.write(self.pending, [0.0] * len(self.pending))

        small = [number for number, group in enumerate(self.groups) if len(group) <= _LARGEST_FUSED]
        pieces: list[Piece] = [partial(fused, number, row) for number in small for row in self.pairs(number)]
        for number, column in () if deferred else self._large(state):
            arrays = column, state[:, self.pending.start :]
            pieces.append(self._routines.call(self._move, (number, fraction, 0, 0), *arrays))
        return [*pieces, clear]

    def catch_up(self, state: np.ndarray, fractions: tuple[float, ...], steps: int) -> list[Call]:
        """A pair of columns goes through all the steps at once, and stays in the first cache meanwhile."""
        assert self.history is not None
        return [
            self._routines.call(self._move_by, (number, fraction), column, pending)
            for number, column in self._large(state)
            for step in self.history[:steps]
            for fraction, pending in zip(fractions, step, strict=True)
        ]

    def _move_by(self, number: int, fraction: float, column: Rows, pending: Rows) -> None:
        self._move(number, stage_fraction(fraction), 0, 0, column, pending)

    @property
    def group_rows(self) -> list[list[int]]:
        """Where each group's q and p stand in a phase-space point."""
        return [[*group, *(j + len(self._masses) for j in group)] for group in self.groups]

    def columns(self, state: np.ndarray) -> list[np.ndarray]:
        """The part of the state that holds Mᵀ, row by row, for each group."""
        return [state[:, rows.start : rows.stop] for rows in map(self.pairs, range(len(self.groups)))]

    def matrices(self, state: np.ndarray, count: int) -> list[np.ndarray]:
        """Mᵀ of each group, as [column, row, sample]."""
        return [
            gather(rows, count).reshape(math.isqrt(rows.shape[1]), -1, count) for rows in self.columns(state)
        ]
