"""Which row of an array holds what."""

from collections.abc import Iterable

import numpy as np


class Layout:
    def __init__(self) -> None:
        self.size = 0

    def rows(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def row(self, count: int = 1) -> int:
        return self.rows(count).start


class Frame(Layout):
    """A trajectory at one output time: R e^{iS/ε} = amplitude · e^{i phase}. A lost one has a NaN phase."""

    def __init__(self, dimension: int) -> None:
        super().__init__()
        self.q, self.p = self.rows(dimension), self.rows(dimension)
        self.amplitude, self.phase = self.row(2), self.row()


def coupled_groups(pairs: Iterable[tuple[int, int]], *matrices: np.ndarray) -> list[list[int]]:
    """The sets of coordinates that the Hessian's `pairs` and the matrices' entries join."""
    label = np.arange(len(matrices[0]))
    entries = [(i, j) for matrix in matrices for i, j in np.argwhere(matrix).tolist()]
    for i, j in [*pairs, *entries]:
        label[label == label[i]] = label[j]
    return sorted(np.flatnonzero(label == value).tolist() for value in np.unique(label))
