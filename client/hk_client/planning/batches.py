"""How a job's samples are cut into batches. The cut depends on the spec alone, so that results repeat."""

import json
import math
from dataclasses import replace

from hk_client.model import kinds
from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec
from hk_client.planning import cost

# Raise this with any change that alters the bits of a batch.
ENGINE_VERSION = 2

_FIRST_BATCH = 64
_BATCH_SECONDS = 0.5
_costs: dict[str, float] = {}


def job_key(spec: JobSpec) -> str:
    """All of a spec that bears on a batch."""
    ignored = {"name": True, "sampling": {"samples", "target_error"}}
    return json.dumps(spec.model_dump(mode="json", exclude=ignored), sort_keys=True)  # type: ignore[arg-type]


def total_samples(spec: JobSpec) -> int:
    return spec.sampling.samples if spec.traits.sampled else 1


def sample_seconds(spec: JobSpec) -> float:
    """Roughly what one sample costs one core; for the exact method, the whole job."""
    key = job_key(spec)
    seconds = _costs.get(key)
    if seconds is None:
        if len(_costs) >= 256:
            _costs.clear()
        seconds = _costs[key] = _estimate(spec, spec.problem())
    return seconds


def _estimate(spec: JobSpec, problem: Problem) -> float:
    if spec.traits.symbols == "grid":
        return 0.1 + problem.steps * (2e-5 + 1e-7 * 128**problem.dimension)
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


def batch_size(spec: JobSpec, number: int) -> int:
    """Sizes double up to a fraction of a second's work, so first results come soon."""
    if not spec.traits.sampled:
        return 1
    largest = 1 << min(20, max(3, math.floor(math.log2(_BATCH_SECONDS / sample_seconds(spec)))))
    return min(largest, _FIRST_BATCH << min(20, max(0, number - 1)))
