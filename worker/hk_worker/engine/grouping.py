"""Deals the integrand's values out to the groups of hk_client.statistics.groups."""

from collections.abc import Sequence

import numpy as np

from hk_client.model.problem import Observable
from hk_client.statistics import groups

from .vector.jit import compiled


@compiled(nogil=True, error_model="numpy", _nrt=False)
def _deal(values: np.ndarray, first: int, units: int, sums: np.ndarray) -> None:
    """Unit u goes to the group u mod G. `sums` takes the channels from `first` on."""
    times, channels, _, count = sums.shape
    for t in range(times):
        for c in range(channels):
            for part in range(2):
                source, target = values[t, first + c, part], sums[t, c, part]
                for start in range(0, units, count):
                    hand = source[start:]
                    for g in range(min(count, units - start)):
                        target[g] += hand[g]


class Groups:
    """The group sums of batch `number`, for those of a stream's observables that give a spectrum."""

    def __init__(
        self, observables: Sequence[Observable], channels: dict[str, int], times: int, number: int = 0
    ) -> None:
        points = {o.name: int(np.prod(o.grid_shape)) for o in observables if groups.gives_spectrum(o)}
        self._count = groups.group_count(times * max(points.values())) if points else 0
        self._channels, self._weights = channels, np.zeros(self._count)
        self._sums = {name: np.zeros((times, n, 2, self._count)) for name, n in points.items() if self._count}
        self._units = 0
        # Each batch starts at another group, so that small ones fill all the groups in turn.
        self._first = 7 * number

    def begin(self, unit_weights: np.ndarray) -> None:
        self._units = len(unit_weights)
        if self._sums:
            self._weights += np.bincount(np.arange(self._units) % self._count, unit_weights, self._count)

    def add(self, times: slice, values: np.ndarray) -> None:
        """`values[time, channel, re or im]` starts with the sum over each unit."""
        for name, sums in self._sums.items():
            _deal(values, self._channels[name], self._units, sums[times])

    def totals(self) -> dict[str, np.ndarray]:
        if not self._sums:
            return {}
        sums: dict[str, np.ndarray] = {groups.sums_key(name): x for name, x in self._sums.items()}
        sums[groups.WEIGHTS_KEY] = self._weights
        return {key: np.roll(x, self._first, axis=-1) for key, x in sums.items()}
