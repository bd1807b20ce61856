"""The linearised estimate: Weyl symbols averaged over classical trajectories from the Wigner function."""

import math

import numpy as np

from ..potentials import Symbolic
from ..vector.complex import Complex
from ..vector.functions import absolute, cos, exp, if_less
from ..vector.graph import Rows, total
from ..vector.program import Call, gather
from .base import Pointwise


class Classical(Pointwise):
    integrand = "classical"
    carry = "nothing"

    def build(self) -> None:
        self.calls.append(Call(self._symbols, self.propagator.frames, self.factors, self.value_rows))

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
            if observable.at_time_t.kind == "symbol":
                symbol = total(trace(nodes[node]) for node in self.system.symbols(observable))
                self.put(values, self.channels[observable.name], Complex(weight * symbol))

    def positions(self, times: int, count: int) -> np.ndarray:
        """[time, coordinate, sample]"""
        return gather(self.propagator.frames[:times, :, self.frame.q.start : self.frame.q.stop], count)
