"""How a job's samples are cut into batches. The cut depends on the spec alone, so that results repeat."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import NamedTuple, TypeVar

from hk_client.model import kinds
from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec
from hk_client.planning import cost
from hk_client.planning.thawed import thawed_seconds

# Raise this with any change that alters the bits of a batch.
ENGINE_VERSION = 2

_FIRST_BATCH = 64
_BATCH_SECONDS = 0.5
# Sums beyond this take Redis longer than a usual batch can make up for.
_LARGE_SUMS = 4 << 20

T = TypeVar("T")


def job_key(spec: JobSpec) -> str:
    """All of a spec that bears on a batch."""
    ignored = {"name": True, "sampling": {"samples", "target_error"}}
    return json.dumps(spec.model_dump(mode="json", exclude=ignored), sort_keys=True)  # type: ignore[arg-type]


def total_samples(spec: JobSpec) -> int:
    return spec.sampling.samples if spec.traits.sampled else 1


def _remembered(function: Callable[[JobSpec], T]) -> Callable[[JobSpec], T]:
    """For what is asked at each batch, and takes as long as reading the spec."""
    known: dict[bytes, T] = {}

    @wraps(function)
    def recall(spec: JobSpec) -> T:
        key = hashlib.sha256(f"{job_key(spec)} {spec.sampling.target_error is None}".encode()).digest()
        if (value := known.get(key)) is None:
            if len(known) >= 4096:
                known.clear()
            value = known[key] = function(spec)
        return value

    return recall


@_remembered
def sample_seconds(spec: JobSpec) -> float:
    """Roughly what one sample costs one core; for a method without samples, the whole job."""
    return _estimate(spec, spec.problem())


def _estimate(spec: JobSpec, problem: Problem) -> float:
    if spec.traits.symbols == "grid":
        return 0.1 + problem.steps * (2e-5 + 1e-7 * 128**problem.dimension)
    if spec.traits.one_gaussian:
        return thawed_seconds(problem)
    if spec.traits.symbols == "points":
        return cost.single_seconds(problem, list(problem.observables), classical=True)
    seconds = sum(
        cost.single_seconds(problem, [o], classical=False) for o in problem.observables if not o.traits.pairs
    )
    paired = tuple(o for o in problem.observables if o.traits.pairs)
    if not paired:
        return seconds
    pair, density = (
        cost.PairCost.of(replace(problem, observables=paired)),
        kinds.DENSITIES[spec.sampling.density],
    )
    if density.per_observable:
        sets = 1 if spec.sampling.optimal_for else len(paired)
        return seconds + sets * (pair.seconds() + 3e-7 * problem.dimension)
    return seconds + pair.seconds(flow=density.follows_flow, control=density.controlled)


def setup_seconds(spec: JobSpec) -> float:
    """What compiling and the pilot may take beyond those of a small job, before a process's first batch."""
    if spec.traits.one_gaussian:
        return 0.0
    return 0.1 * spec.dimension + (1000 * sample_seconds(spec) if _has_pilot(spec) else 0.0)


def _has_pilot(spec: JobSpec) -> bool:
    return spec.traits.takes_density and kinds.DENSITIES[spec.sampling.density].controlled


def sum_bytes(spec: JobSpec) -> int:
    """Roughly the size of a batch's sums as they are stored."""
    problem = spec.problem()
    if not spec.traits.sampled:
        return 2000 + 32 * problem.output_size
    times = len(problem.output_steps)
    return 2000 + 128 * (problem.output_size + times) + 11 * min(64 * times, max(8 * times, 1 << 17))


def _power_of_two(most: float) -> int:
    return 1 << max(0, math.floor(math.log2(most)))


class Growth(NamedTuple):
    """How far the batches of a long job grow past the usual size. Each batch costs Redis its sums twice."""

    longest: int  # samples
    parts: int  # the job has at least so many batches, for the workers to share
    start: int  # samples that a batch may have from the first
    pace: int  # beyond that, a batch has at most 1/pace of the samples before it


class Cut(NamedTuple):
    """A job's batch sizes. They double up to half a second's work, so that first results come soon."""

    usual: list[int]  # by number; the last stands for all later ones
    growth: Growth

    @staticmethod
    @_remembered
    def of(spec: JobSpec) -> "Cut":
        if not spec.traits.sampled:
            return Cut([1], Growth(1, 1, 1, 1))
        rate = 1 / sample_seconds(spec)
        largest = min(1 << 20, max(8, _power_of_two(_BATCH_SECONDS * rate)))
        usual = [min(largest, _FIRST_BATCH)] * 2
        while usual[-1] < largest:
            usual.append(2 * usual[-1])
        # A job with a target stops after a whole batch, and should not run far past it.
        targeted = spec.sampling.target_error is not None
        if sum_bytes(spec) > _LARGE_SUMS:
            return Cut(
                usual, Growth(_power_of_two(32 * rate), 8, _power_of_two(2 * rate), 4 if targeted else 1)
            )
        return Cut(usual, Growth(_power_of_two(8 * rate), 64, 1, 32 if targeted else 1))

    def size(self, number: int, before: int, total: int) -> int:
        """Of the batch with `before` samples before it, in a job of `total`. The ledger does the same."""
        longest, parts, start, pace = self.growth
        most = min(longest, total / parts, max(start, before / pace))
        return max(self.usual[min(number, len(self.usual) - 1)], _power_of_two(most))


def batch_size(spec: JobSpec, number: int) -> int:
    """The size of a batch of a job that was never extended, if the samples do not run out in it."""
    cut, total, before = Cut.of(spec), total_samples(spec), 0
    last = cut.size(len(cut.usual), total * cut.growth.pace, total)
    for earlier in range(number):
        if (size := cut.size(earlier, before, total)) == last:
            return last
        before += size
    return cut.size(number, before, total)
