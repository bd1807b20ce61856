"""A constant Hessian gives every trajectory the same prefactor, which is then computed once."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hk_client.model.problem import Problem

from ..vector.program import blocks_for
from .propagator import ALL_TIMES, Parts, Propagator, Tick


class SharedPrefactorPropagator(Propagator):
    """`riccati(problem, capacity, most_times)` makes a propagator that carries the prefactor."""

    def __init__(
        self, parts: Parts, capacity: int, most_times: int, riccati: Callable[[Problem, int, int], Propagator]
    ) -> None:
        super().__init__(parts, capacity, most_times)
        self._riccati = riccati
        self._prefactor: np.ndarray | None = None

    def _one_trajectory(self, tick: Tick) -> np.ndarray:
        """The amplitude and the phase as [time, row]. With ε that large, the action adds nothing to it."""
        one, state = self._riccati(replace(self._problem, epsilon=1e200), 1, 1 << 10), self._problem.state
        centre = np.concatenate([state.q[0], state.p[0]])[:, None]
        rows = one.frames[:, 0, one.frame.amplitude :, 0]
        return np.vstack([rows[: times.stop - times.start].copy() for times in one.outputs(centre, tick)])

    def outputs(self, points: np.ndarray, tick: Tick, window: slice = ALL_TIMES) -> Iterator[slice]:
        if self._prefactor is None:
            self._prefactor = self._one_trajectory(tick)
        row = self.frame.amplitude
        for times in super().outputs(points, tick, window):
            real, imag, phase = self._prefactor[times].T[:, :, None, None]
            frames = self.frames[: len(phase), : blocks_for(self._count)]
            frames[:, :, row + 1] = frames[:, :, row] * imag  # the amplitude so far is real
            frames[:, :, row] *= real
            frames[:, :, self.frame.phase] += phase
            yield times
