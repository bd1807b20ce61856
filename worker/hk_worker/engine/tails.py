"""Watches each scalar observable's tail, through the largest sample in each of some groups."""

import numpy as np

from hk_client.statistics import moments as m

from .vector.jit import compiled


@compiled(nogil=True, error_model="numpy", _nrt=False)
def _note(
    x: np.ndarray, channels: np.ndarray, centre: np.ndarray, weight: np.ndarray, largest: np.ndarray
) -> None:
    """x[channel, re or im, unit] at one time. Unit u goes to the group u mod G."""
    groups = largest.shape[1]
    for n in range(len(channels)):
        c = channels[n]
        for start in range(0, len(weight), groups):
            real, imag, w, target = x[c, 0, start:], x[c, 1, start:], weight[start:], largest[n]
            for g in range(min(groups, len(w))):
                target[g] = max(target[g], (real[g] - centre[c] * w[g]) ** 2 + imag[g] ** 2)


class Tails:
    """With no `channels`, it watches nothing."""

    def __init__(self, channels: dict[str, int], size: int, times: int) -> None:
        self._channels = m.scalar_channels(channels, size) if channels else np.empty(0, dtype=int)
        self._times = m.watched_times(times, len(self._channels)).tolist() if len(self._channels) else []
        self._largest = np.zeros((len(self._times), len(self._channels), m.TAIL_GROUPS))

    def add(self, times: slice, values: np.ndarray, centre: np.ndarray, unit_weights: np.ndarray) -> None:
        """`values[time, channel, re or im]` starts with the sum over each unit."""
        for row, time in enumerate(self._times):
            if times.start <= time < times.stop:
                _note(
                    values[time - times.start], self._channels, centre[time], unit_weights, self._largest[row]
                )

    def maxima(self) -> dict[str, np.ndarray]:
        return {"tail_groups": self._largest} if self._times else {}
