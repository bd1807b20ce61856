"""The position density along one coordinate."""

from math import pi

import numpy as np

from hk_client.model.problem import Observable

from ..exact import interpolation
from ..exact.measurement import Snapshot
from ..measures.classical import Classical
from ..measures.expectations import AMPLITUDE, LOG, MEAN, Expectations
from ..propagation.propagator import Tick
from ..system import System
from ..thawed import averages
from ..vector.complex import Complex
from ..vector.graph import Parameter, Rows
from ..vector.program import Call, buffer
from .base import Builders


def _on_pairs(measure: Expectations, observable: Observable) -> None:
    """⟨g_y|δ(q_j − x)|g_z⟩ = ⟨g_y|g_z⟩ N(x; q̄_j, εΓ⁻¹_jj/2)"""
    (grid,), j = observable.axes.values(), observable.coordinate or 0
    kept, variance = measure.kept, measure.covariance[j, j]

    def density(kept: Rows, point: Rows, values: Rows) -> None:
        offset = Complex.load(kept, MEAN + 2 * j) - point[0]
        log = Complex.load(kept, LOG) - offset * offset * Parameter(0.5 / variance)
        height = Parameter((2 * pi * variance) ** -0.5)
        measure.put(values, 0, log.exp() * Complex.load(kept, AMPLITUDE) * height)

    points, first = buffer(len(grid), 1), measure.channels[observable.name]
    points[:] = grid[:, None, None]
    call = Call(density, kept, points[0], measure.value_rows)
    measure.calls += [
        call.on(kept, x, measure.value_rows[:, :, 2 * (first + i) :]) for i, x in enumerate(points)
    ]


def _classical(measure: Classical, observable: Observable) -> None:
    """The density's mean over a cell of the grid, centred on each point."""
    (grid,), first, values = observable.axes.values(), measure.channels[observable.name], measure.values
    spacing = grid[1] - grid[0]

    def histogram(times: int, count: int, tick: Tick) -> None:
        cell = np.rint((measure.positions(times, count)[:, observable.coordinate] - grid[0]) / spacing)
        t, sample = np.nonzero((cell >= 0) & (cell < len(grid)))
        values[:times, first : first + len(grid)] = 0.0
        values[t, first + cell[t, sample].astype(int), 0, sample] = values[t, 0, 0, sample] / spacing

    measure.finishers.append(histogram)


def _on_grid(snapshot: Snapshot, observable: Observable) -> np.ndarray:
    (grid,) = observable.axes.values()
    return interpolation.density(snapshot.wave, snapshot.grid, observable.coordinate or 0, grid)


def _sharp_along(system: System, observable: Observable) -> list[np.ndarray]:
    return [np.eye(2 * system.problem.dimension)[[observable.coordinate or 0]]]


BUILDERS = Builders(
    sharp_along=_sharp_along,
    on_pairs=_on_pairs,
    classical=_classical,
    on_grid=_on_grid,
    on_packets=averages.density,
)
