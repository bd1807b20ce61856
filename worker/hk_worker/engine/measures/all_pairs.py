"""Expectation values from every pair within a block. It pays where outputs are sparse."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..propagation.propagator import Tick
from ..samplers.base import Draw
from ..vector.complex import Complex
from ..vector.graph import Rows
from ..vector.program import Call, Program, blocks_for, buffer, scatter
from .expectations import Expectations


class AllPairs(Expectations):
    def build(self) -> None:
        self._programs: dict[int, tuple[Program, np.ndarray]] = {}
        if not all(map(self.system.has_closed_form, self.observables)):
            raise NotImplementedError("blocks of pairs take observables with closed forms only")

    def _add(self, y: Rows, z: Rows, factors: Rows, values: Rows) -> None:
        integrand = self.pair_values(y, z, factors)
        integrand[self.size] *= factors[2]
        for channel, value in integrand.items():
            self.put(values, channel, Complex.load(values, 2 * channel) + value)

    def _program_for(self, size: int) -> tuple[Program, np.ndarray]:
        if size not in self._programs:
            frames, factors = self.propagator.frames, buffer(len(self.factors) // size, size * size, 3)
            factors[:, :, 2] = 1 / size
            sides = [frames[:, i :: 2 * size] for i in range(2 * size)]
            call = Call(self._add, sides[0], sides[1], factors[:, 0], self.value_rows)
            pairs = enumerate(product(sides[:size], sides[size:]))
            calls = [call.on(y, z, factors[:, n], self.value_rows) for n, (y, z) in pairs]
            self._programs[size] = Program(calls), factors
        return self._programs[size]

    def evaluate(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        (program, factors), blocks = self._program_for(draw.size), blocks_for(len(draw.weight))
        scatter(draw.log_factor.real, factors[:, :, 0])
        scatter(draw.log_factor.imag, factors[:, :, 1])
        for times in self.outputs(draw, tick):
            length = times.stop - times.start
            self.value_rows[:length, :blocks] = 0.0
            program.run(blocks, length)
            yield times, self.values[:length]
