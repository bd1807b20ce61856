"""Coordinates that nothing joins have separate stability matrices, which saves most of the work."""

from collections.abc import Iterable, Sequence

import numpy as np


def coupled_groups(sets: Iterable[Sequence[int]], *matrices: np.ndarray) -> list[list[int]]:
    """The groups of coordinates that are joined by the given sets, or by the matrices' entries."""
    label = np.arange(len(matrices[0]))
    rows = [np.flatnonzero(row).tolist() for matrix in matrices for row in matrix]
    for members in [*map(list, sets), *rows]:
        if len(set(label[members])) > 1:
            label[np.isin(label, label[members])] = label[members[0]]
    return sorted(np.flatnonzero(label == value).tolist() for value in np.unique(label))
