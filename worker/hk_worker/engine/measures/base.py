"""What the measures share: a propagator, and a buffer of integrand values that is filled time by time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from hk_client.model.problem import Observable
from hk_client.statistics.description import Description, Integrand

from ..accumulate import Accumulator
from ..propagation.choice import Carry
from ..propagation.propagator import Tick
from ..samplers.base import Draw, Sampler
from ..system import System
from ..vector.complex import Complex
from ..vector.graph import LANES, Rows
from ..vector.program import Call, Program, blocks_for, buffer, scatter

_VALUE_BYTES = 1 << 21


class Measure(ABC):
    """Runs chunks of at most `system.chunk` samples. Channel 0 is the norm, or else the weight."""

    integrand: Integrand = "complex"
    sides = 1
    carry: Carry = "prefactor"
    by_sample = True  # it hands each sample's values to the accumulator, and does not write the sums itself

    def __init__(
        self, system: System, observables: Sequence[Observable], *, most_times: int = 1 << 30
    ) -> None:
        self.system, self.problem, self.observables = system, system.problem, observables
        self.channels, self.size = channel_numbers(observables)
        self.times = len(self.problem.output_steps)
        self.propagator = system.propagator(self.carry, self.sides, most_times)
        self.frame = self.propagator.frame

    @abstractmethod
    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None: ...

    def on(self, system: System, tick: Tick) -> Self:
        """The same measure on a system with another step, for the same draws."""
        return type(self)(system, self.observables)

    def describe(self, description: Description) -> Description:
        """The sampler's description, with what this measure adds to it."""
        return replace(description, integrand=self.integrand)

    def starts(self, draw: Draw) -> np.ndarray:
        return draw.points

    def outputs(self, draw: Draw, tick: Tick) -> Iterator[slice]:
        """Propagate, with the blocks of the sides in turns."""
        sides, rows, count = draw.points.shape
        points = self.starts(draw)[..., np.minimum(np.arange(count + -count % LANES), count - 1)]
        blocks = points.reshape(sides, rows, -1, LANES).transpose(1, 2, 0, 3)
        return self.propagator.outputs(blocks.reshape(rows, -1), tick, draw.window)

    def add_health(self, draw: Draw, sums: Accumulator) -> None:
        sides, _, count = draw.points.shape
        drift, phase = (
            x.reshape(-1, sides, LANES).swapaxes(0, 1).reshape(sides, -1)[:, :count]
            for x in self.propagator.health()
        )
        kept = np.isfinite(drift)
        drift, phase = drift[kept], phase[kept]
        sums.count("trajectories", [kept.size, kept.size - drift.size, drift.sum()])
        sums.note_largest("energy_drift", drift)
        # The median, since a trajectory that is just escaping has any phase at all.
        sums.note_largest("phase", np.sort(phase)[phase.size // 2 :][:1])


class Task(NamedTuple):
    """One set of samples, and what is measured on them."""

    sampler: Sampler
    measure: Measure
    unreliable: str | None = None  # why no error bar of these samples can be trusted

    @property
    def description(self) -> Description:
        return replace(self.measure.describe(self.sampler.description), unreliable=self.unreliable)


def channel_numbers(observables: Sequence[Observable]) -> tuple[dict[str, int], int]:
    channels, size = {}, 1
    for observable in observables:
        channels[observable.name] = 0 if observable.kind == "norm" else size
        size += 0 if observable.kind == "norm" else int(np.prod(observable.grid_shape))
    return channels, size


class Pointwise(Measure):
    """A measure with one value for each time, channel and sample."""

    lead = 0  # the channel whose tail is watched
    spare_channels = 0  # they follow that of |R|, and are not summed

    def __init__(self, system: System, observables: Sequence[Observable]) -> None:
        channels, blocks = channel_numbers(observables)[1] + 1 + self.spare_channels, blocks_for(system.chunk)
        super().__init__(
            system, observables, most_times=max(1, _VALUE_BYTES // (16 * channels * system.chunk))
        )
        # A spare block keeps the rows from falling on the same cache sets.
        memory = buffer(len(self.propagator.frames), 2 * channels, blocks + 1)
        self.values = memory.reshape(len(memory), channels, 2, -1)
        self.value_rows = memory.swapaxes(1, 2)
        self.factors = buffer(blocks, 3)  # log(f₀/ρ) and the weight
        self.calls: list[Call] = []
        # Work for NumPy after the calls, given the numbers of times and of samples.
        self.finishers: list[Callable[[int, int, Tick], None]] = []
        # What is told of each chunk before it runs, and the calls that follow the finishers.
        self.starters: list[Callable[[Draw], None]] = []
        self.last_calls: list[Call] = []
        self.served: set[str] = set()  # the observables whose channels the calls and finishers fill
        self._builders: list[tuple[Callable[[Any, Observable], None], Observable]] = []
        self.build()

    @abstractmethod
    def build(self) -> None:
        """Fill `calls` and `finishers` with what is common to the observables."""

    def serve(self, observable: Observable, builder: Callable[[Any, Observable], None]) -> None:
        """Let `builder` add the calls that the observable needs."""
        builder(self, observable)
        self._builders.append((builder, observable))
        self.served.add(observable.name)

    def rebuilt(self, system: System, tick: Tick) -> Self:
        """As `on`, but before any observable is served. A constructor that takes more overrides this."""
        return super().on(system, tick)

    def on(self, system: System, tick: Tick) -> Self:
        other = self.rebuilt(system, tick)
        for builder, observable in self._builders:
            other.serve(observable, builder)
        return other

    @cached_property
    def _program(self) -> Program:
        if missing := [o.name for o in self.observables if o.name not in self.served]:
            raise NotImplementedError(f"nothing computes {', '.join(missing)}, which would come out as 0 ± 0")
        return Program(self.calls)

    @cached_property
    def _last_program(self) -> Program:
        return Program(self.last_calls)

    def put(self, values: Rows, channel: int, value: Complex) -> None:
        value.store(values, 2 * channel)

    def evaluate(self, draw: Draw, tick: Tick) -> Iterator[tuple[slice, np.ndarray]]:
        count = len(draw.weight)
        scatter(np.stack([draw.log_factor.real, draw.log_factor.imag, draw.weight]), self.factors)
        for start in self.starters:
            start(draw)
        for times in self.outputs(draw, tick):
            length = times.stop - times.start
            self._program.run(blocks_for(count), length)
            for finish in self.finishers:
                finish(length, count, tick)
            if self.last_calls:
                self._last_program.run(blocks_for(count), length)
            yield times, self.values[:length]

    def add(self, draw: Draw, sums: Accumulator, tick: Tick) -> None:
        for times, values in self.evaluate(draw, tick):
            sums.add(times, values, self.lead)
        self.add_health(draw, sums)
