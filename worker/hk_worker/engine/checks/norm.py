"""The norm at a few times, for a job whose own observables cannot show that the approximation has failed.

It takes all the pairs of some blocks of trajectories, which cost little more than the trajectories do.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hk_client.model.formula.build import FormulaError
from hk_client.model.paths import is_quadratic
from hk_client.model.problem import Observable, Plugin
from hk_client.planning import cost

from ..accumulate import Accumulator
from ..measures.all_pairs import AllPairs
from ..measures.base import Measure
from ..measures.expectations import Expectations
from ..observables import on_pairs
from ..propagation.propagator import Tick
from ..samplers.base import Sampler
from ..samplers.blocks import Blocks
from ..samplers.husimi import Husimi
from ..system import System
from ..vector.graph import LANES
from .budget import Batch
from .recorder import Recorder
from .section import most_anharmonic, section

# A pair's variance is (16/5)^D. Beyond this, a few pairs would show little, so they take a section.
_MOST_DIMENSION, _SECTION = 3, 2
_TIMES = 12
_EXTRA_WORK = 0.05  # of the batch's own
_FREE_SECONDS, _MOST_FREE_PAIRS = 0.15, 8192  # for the first batch
_LARGEST_BLOCK, _LONGEST_SECONDS = 32, 0.2  # of one round, which no batch can share with another


class NormCheck:
    @staticmethod
    def of(system: System, measures: list[Measure]) -> "NormCheck | None":
        """Pairs have their own norm, and in a quadratic potential Herman–Kluk is exact."""
        problem, integrands = system.problem, {measure.integrand for measure in measures}
        if "complex" not in integrands or "pair" in integrands or not problem.steps or is_quadratic(problem):
            return None
        every = problem.output_every * -(-len(problem.output_steps) // _TIMES)
        sparse = replace(problem, output_every=every, observables=(Observable("norm", "norm"),))
        if problem.dimension <= _MOST_DIMENSION:
            return NormCheck(system, system.with_problem(sparse))
        if isinstance(problem.potential, Plugin):
            return None
        coordinates = most_anharmonic(problem, problem.potential, _SECTION)
        try:
            part = section(sparse, problem.potential, coordinates)
        except FormulaError:
            return None
        return None if is_quadratic(part) else NormCheck(system, System(part), coordinates)

    def __init__(self, owner: System, system: System, coordinates: np.ndarray | None = None) -> None:
        self._owner, self._system, self._coordinates = owner, system, coordinates
        problem, sparse = owner.problem, system.problem
        self._times = problem.output_steps.searchsorted(sparse.output_steps)
        self._pair_seconds, self._block = cost.PairCost.of(sparse).seconds(), 1
        while system.state.pure and self._fits(2 * self._block):
            self._block *= 2

    def _fits(self, block: int) -> bool:
        fits = block <= min(_LARGEST_BLOCK, self._system.chunk // LANES)
        return fits and LANES * block * self._pair_seconds < _LONGEST_SECONDS

    @cached_property
    def _tools(self) -> tuple[Sampler, Measure, Recorder]:
        system, pure = self._system, self._system.state.pure
        sampler = (
            Blocks(system.state, self._block, fewest=1) if pure else Husimi(system.state, "sqrt_husimi", 2)
        )
        measure = on_pairs((AllPairs if pure else Expectations)(system, system.problem.observables))
        self._owner.other_bytes += system.buffer_bytes
        return sampler, measure, Recorder(measure.times, 1, 1, system.chunk)

    def add(self, rng: np.random.Generator, batch: Batch, sums: Accumulator, tick: Tick) -> None:
        block, block_seconds = self._block, self._block * self._pair_seconds
        blocks = batch.quota(_EXTRA_WORK * batch.sample_seconds / block_seconds, LANES, phase=-1)
        if batch.number == 0:
            blocks = min(_MOST_FREE_PAIRS // block, int(_FREE_SECONDS / block_seconds))
        left = round(blocks / LANES) * LANES
        while left > 0:
            sampler, measure, recorder = self._tools
            count = min(left, self._system.chunk // block)
            values, lost = recorder.record(measure, sampler.draw(rng, count * block, tick), tick)
            norms = np.where(lost, 0.0, values[:, 0, 0] / block)
            start = np.where(lost, 0.0, norms[0])
            moments = [~lost, norms, norms**2, start, start**2, norms * start]
            sums.count("norm_check", np.stack(moments, axis=1).sum(axis=-1))
            sums.maxima["norm_check_times"] = self._times.astype(float)
            if self._coordinates is not None:
                sums.maxima["norm_check_coordinates"] = self._coordinates.astype(float)
            left -= count
