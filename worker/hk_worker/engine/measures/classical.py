"""The linearised estimate: Weyl symbols averaged over classical trajectories from the Wigner function."""

import math
from functools import partial

import numpy as np

from hk_client.problem import Observable, Plugin

from ..linear import transform
from ..potentials import Symbolic
from ..vector.complex import Complex
from ..vector.functions import absolute, cos, exp, if_less
from ..vector.graph import Parameter, Rows, total
from ..vector.program import Call, gather
from .base import Pointwise


class Classical(Pointwise):
    integrand = "classical"
    carry = "nothing"

    def build(self) -> None:
        self.calls.append(Call(self._symbols, self.propagator.frames, self.factors, self.value_rows))
        for observable in self.observables:
            if observable.kind == "density":
                self.finishers.append(partial(self._histogram, observable))
            elif observable.with_potential and isinstance(self.problem.potential, Plugin):
                self.finishers.append(partial(self._plugin, observable))

    def _symbols(self, frame: Rows, factors: Rows, values: Rows) -> None:
        q, symbolic = frame.read(self.frame.q), Symbolic()
        nodes = {node: symbolic.expression(node) for o in self.observables for node in self.system.symbols(o)}
        trace = symbolic.tracer(q, frame.read(self.frame.p))
        weight = if_less(
            absolute(frame[self.frame.phase]), math.inf, exp(factors[0]) * cos(factors[1]), math.nan
        )
        self.put(values, 0, Complex(weight))
        self.put(values, self.size, Complex(1.0))
        for observable in self.observables:
            if observable.kind == "symbol":
                symbol = total(trace(nodes[node]) for node in self.system.symbols(observable))
                self.put(values, self.channels[observable.name], Complex(weight * symbol))
            elif observable.kind == "beyond_plane":
                (height,) = transform(np.asarray(observable.normal)[None], q)
                beyond = if_less(Parameter(observable.offset or 0.0), height, weight, 0.0)
                self.put(values, self.channels[observable.name], Complex(beyond))

    def _positions(self, times: int, count: int) -> np.ndarray:
        return gather(self.propagator.frames[:times, :, self.frame.q.start : self.frame.q.stop], count)

    def _histogram(self, observable: Observable, times: int, count: int) -> None:
        """The density's mean over a cell of the grid, centred on each point."""
        (grid,), first = observable.axes.values(), self.channels[observable.name]
        spacing = grid[1] - grid[0]
        cell = np.rint((self._positions(times, count)[:, observable.coordinate] - grid[0]) / spacing)
        t, sample = np.nonzero((cell >= 0) & (cell < len(grid)))
        self.values[:times, first : first + len(grid)] = 0.0
        self.values[t, first + cell[t, sample].astype(int), 0, sample] = (
            self.values[t, 0, 0, sample] / spacing
        )

    def _plugin(self, observable: Observable, times: int, count: int) -> None:
        for values, q in zip(self.values, self._positions(times, count), strict=False):
            values[self.channels[observable.name], 0, :count] += values[
                0, 0, :count
            ] * self.system.potential.values(q)
