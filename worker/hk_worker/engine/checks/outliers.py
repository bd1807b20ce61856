"""Classical trajectories from far out in the Wigner function, where no sample is likely to start.

One in a million may cross a barrier, and then outweigh all the others in q² or exp(q). The samples show
no sign of that. Each probe has one mode's distance from the centre stretched, and a weight that undoes it.
"""

import numpy as np

from hk_client.statistics import moments as m

from ..accumulate import Accumulator
from ..measures.base import Measure
from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..states import InitialState
from .budget import Batch
from .recorder import Recorder

_STRETCH = 2.5
_MOST_PROBES, _FREE_SECONDS = 1024, 0.02
_RECORD_BYTES = 16 << 20
_RAREST = 1e-10  # the least probability that a probe may stand for


def serves(measure: Measure, batch: Batch) -> bool:
    first = measure.integrand == "classical" and batch.number == 0
    return first and bool(m.scalar_channels(measure.channels, measure.size).size)


def add(measure: Measure, rng: np.random.Generator, batch: Batch, sums: Accumulator, tick: Tick) -> None:
    count = int(np.clip(_FREE_SECONDS / batch.sample_seconds, batch.size, _MOST_PROBES))
    points, weights = _probes(measure.system.state, rng, count)
    channels = m.scalar_channels(measure.channels, measure.size)
    watched = np.ix_(m.watched_times(measure.times, len(channels)), channels)
    entries = int(np.clip(_RECORD_BYTES // (8 * measure.times * measure.size), 1, measure.system.chunk))
    recorder, found = Recorder(measure.times, measure.size, 1, entries), []
    draw = Draw(points[None], np.zeros(count, complex), np.ones(count), np.ones(count))
    for start in range(0, count, entries):
        values, lost = recorder.record(measure, draw.part(slice(start, start + entries)), tick)
        distances = np.abs(values[watched][:, :, 0] - sums.centre[watched][..., None])
        found.append(np.where(lost.any(axis=0), 0.0, distances))
    distances = np.concatenate(found, axis=-1) * (weights > _RAREST)
    order = np.argsort(-distances, axis=-1, kind="stable")
    distances = np.take_along_axis(distances, order, axis=-1)
    ranks = np.unique(np.geomspace(1, count, m.OUTLIER_RANKS).astype(int)) - 1
    sums.maxima["outliers"] = np.stack([distances, (distances * weights[order]).cumsum(axis=-1)])[..., ranks]


def _probes(state: InitialState, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the probability that each stands for. Nodes and fringes are left out."""
    size, terms = state.dimension, state.terms(2, state.wigner_covariance)
    normal = rng.standard_normal((2, size, count))
    normal[:, np.arange(count) % size, np.arange(count)] *= _STRETCH
    gain = np.exp((normal**2).sum(axis=0) * (1 - _STRETCH**-2) / 2) / _STRETCH**2
    return terms.place(normal.reshape(2 * size, count), rng.random(count)), 1 / (count * gain.mean(axis=0))
