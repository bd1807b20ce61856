"""How a job's samples are cut into batches. The cut depends on the spec alone, so that results repeat."""

import hashlib
import json
import math
from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar

from hk_client.model.spec import JobSpec
from hk_client.planning import estimates

_FIRST_BATCH = 64
_BATCH_SECONDS = 0.5
# With batches this long, one Redis feeds over a thousand processes.
_LONG_SECONDS = 16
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
    return estimates.sample_seconds(spec)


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
        if estimates.sum_bytes(spec) > _LARGE_SUMS:
            longest, start = _power_of_two(2 * _LONG_SECONDS * rate), _power_of_two(4 * _BATCH_SECONDS * rate)
            return Cut(usual, Growth(longest, parts=8, start=start, pace=4 if targeted else 1))
        longest = _power_of_two(_LONG_SECONDS * rate)
        return Cut(usual, Growth(longest, parts=64, start=1, pace=32 if targeted else 1))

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


def batch_after(spec: JobSpec, seconds: float) -> int:
    """The number of a batch that has at least so much work before it, in any job that reaches it."""
    usual, left = Cut.of(spec).usual, seconds / sample_seconds(spec)
    for number, size in enumerate(usual):
        if left <= 0:
            return number
        left -= size
    return len(usual) + max(0, math.ceil(left / usual[-1]))
