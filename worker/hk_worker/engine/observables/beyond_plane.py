"""The probability that n·q > offset."""

import numpy as np
import scipy

from hk_client.model.problem import Observable

from ..exact import interpolation
from ..exact.measurement import Snapshot
from ..linear import transform
from ..measures.classical import Classical
from ..measures.expectations import Expectations, kept_values
from ..propagation.propagator import Tick
from ..system import System
from ..thawed import averages
from ..vector.complex import Complex
from ..vector.functions import if_less
from ..vector.graph import Parameter, Rows
from ..vector.program import Call
from .base import Builders


def _on_pairs(measure: Expectations, observable: Observable) -> None:
    """⟨g_y|g_z⟩ erfc(s)/2 with s = (offset − n·q̄)/√(2 nᵀΣn). For Re s ≥ 0, erfc s = e^{−s²} w(is)."""
    kept, normal, channel = measure.kept, np.asarray(observable.normal), measure.channels[observable.name]

    def finish(times: int, count: int, tick: Tick) -> None:
        amplitude, log, mean = kept_values(kept, times, count)
        s = (observable.offset - normal @ mean) / np.sqrt(2 * normal @ measure.covariance @ normal)
        near_side = s.real >= 0
        tail = 0.5 * np.exp(log - s * s) * scipy.special.wofz(1j * np.where(near_side, s, -s))
        value = amplitude * np.where(near_side, tail, np.exp(log) - tail)
        measure.values[:times, channel, :, :count] = np.stack([value.real, value.imag], axis=1)

    measure.finishers.append(finish)


def _classical(measure: Classical, observable: Observable) -> None:
    def beyond(frame: Rows, values: Rows) -> None:
        (height,) = transform(np.asarray(observable.normal)[None], frame.read(measure.frame.q))
        weight = if_less(Parameter(observable.offset or 0.0), height, values[0], 0.0)
        measure.put(values, measure.channels[observable.name], Complex(weight))

    measure.calls.append(Call(beyond, measure.propagator.frames, measure.value_rows))


def _on_grid(snapshot: Snapshot, observable: Observable) -> float:
    normal, offset = np.asarray(observable.normal), observable.offset or 0.0
    return interpolation.beyond_plane(snapshot.wave, snapshot.grid, normal, offset)


def _sharp_along(system: System, observable: Observable) -> list[np.ndarray]:
    return [np.append(np.asarray(observable.normal), np.zeros(system.problem.dimension))[None]]


BUILDERS = Builders(
    sharp_along=_sharp_along,
    on_pairs=_on_pairs,
    classical=_classical,
    on_grid=_on_grid,
    on_packets=averages.beyond_plane,
)
