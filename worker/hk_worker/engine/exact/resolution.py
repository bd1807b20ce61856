"""What a function holds between the points of a grid, where the packet goes.

A grid with the spacing δ knows a function only through its values δ apart. It takes a wavelength of δ for
a constant, and no guard band shows that. An interpolation from values δ/2 apart fails at that wavelength.
So the function is compared with this interpolation, at probes over the packet and at the formula's sharp
places. The difference, weighted with the packet, measures what the grid misses.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hk_client.model.formula.features import crossings, degree, lagrange_weights
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Array

from .grid import POSITION, Grid

_KNOTS = np.arange(-5.5, 6) / 2  # in spacings; the probe lies midway between the middle two
_WEIGHTS = lagrange_weights(_KNOTS, np.zeros(1))[:, 0]
_PROBES = 1024
_EMPTY = 1e-14  # a cell with a smaller share of the weight holds only rounding noise
# In spacings. A sharp step is odd about its middle, where the interpolation is therefore right.
_BESIDE = np.array([0.0, 0.15])


def needs_watching(node: Node | None) -> bool:
    """None stands for a plugin. The interpolation is exact for polynomials of a low degree."""
    return node is None or degree(node) >= len(_KNOTS)


@dataclass(frozen=True)
class _Probes:
    points: Array  # (D, n)
    weights: Array  # (n,)


class Resolution:
    """Of `function`, whose formula is `node`, along the axes of `side`, for the `weight` of each cell."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        node: Node | None,
        grid: Grid,
        side: int,
        weight: Array,
        cap: float = np.inf,
    ) -> None:
        self.side, self._function, self._cap, self._cell = side, function, cap, grid.spacing[side]
        axes = grid.positions if side == POSITION else grid.momenta
        cells, shares = _spread(weight.ravel())
        places = np.unravel_index(cells, weight.shape)
        centres = np.array([axis.ravel()[place] for axis, place in zip(axes, places, strict=True)])
        offsets = np.random.default_rng(0).random(centres.shape) - 0.5
        self._even = _Probes(centres + offsets * self._cell[:, None], shares)
        self._sharp = []
        for j, cell in enumerate(self._cell if node is not None else ()):
            assert node is not None
            start = self._even.points.copy()
            # A little off the cell's edge, since a feature is often centred right there.
            start[j] = centres[j] - 0.4999 * cell
            way = cell * np.eye(len(centres))[:, j : j + 1]
            segments, along = crossings(node, start, start + way)
            self._sharp.append(_Probes(start[:, segments] + along * way, shares[segments]))

    def _probes(self, j: int, spacing: float) -> Iterator[_Probes]:
        yield self._even
        # A sharp place's width is unknown, so it stands for a whole spacing.
        for beside in _BESIDE if self._sharp and self._sharp[j].weights.size else ():
            points = self._sharp[j].points.copy()
            points[j] += beside * spacing
            yield _Probes(points, self._sharp[j].weights * min(1.0, spacing / self._cell[j]))

    def missed(self, spacings: Array) -> tuple[Array, float]:
        """By axis, the weighted sum of what these spacings miss; and that of the function's modulus."""
        found, whole = np.zeros(len(self._cell)), np.zeros(len(self._cell))
        for j, spacing in enumerate(spacings):
            for probes in self._probes(j, spacing):
                points = np.repeat(probes.points[:, None], len(_KNOTS) + 1, axis=1)
                points[j, 1:] += spacing * _KNOTS[:, None]
                values = self._function(points.reshape(len(points), -1)).reshape(points.shape[1:])
                gap = np.abs(values[0] - _WEIGHTS @ values[1:])
                # Where the function is not defined, the packet is refused on other grounds.
                found[j] += probes.weights @ np.minimum(np.nan_to_num(gap, posinf=0.0), self._cap)
                whole[j] += probes.weights @ np.nan_to_num(np.abs(values[0]), posinf=0.0)
        return found, float(whole.max())


def _spread(weight: Array) -> tuple[np.ndarray, Array]:
    """Cells to probe, and the weight that each probe stands for. The root lets the packet's tails in."""
    root = np.sqrt(np.where(weight > _EMPTY * weight.sum(), weight, 0.0))
    if (occupied := np.flatnonzero(root)).size <= _PROBES:
        repeats = min(8, _PROBES // len(occupied))
        return np.repeat(occupied, repeats), np.repeat(weight[occupied] / repeats, repeats)
    if root.size <= 1 << 16 and len(occupied) <= 8 * _PROBES:
        return occupied, weight[occupied]
    total = root.cumsum()
    count = 4 * _PROBES
    cells = total.searchsorted(
        (np.arange(count) + np.random.default_rng(0).random(count)) * total[-1] / count
    )
    return cells, root[cells] * total[-1] / count
