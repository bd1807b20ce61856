"""Whole jobs on the bare engine, folded as the service folds them."""

import json
from pathlib import Path

import numpy as np

from hk_client.model.spec import load_spec
from hk_client.planning.batches import batch_size, total_samples
from hk_client.result import Result
from hk_client.statistics.report import build_result
from hk_client.statistics.sums import merge
from hk_client.statistics.verdict import review
from hk_worker.engine import run_batch

CASES = Path(__file__).parents[2] / "cases"


def case(name, **sampling):
    job = json.loads((CASES / f"{name}.job.json").read_text())
    job["sampling"] |= sampling
    return job


def expected(name):
    return json.loads((CASES / f"{name}.expected.json").read_text())


def fold_job(job):
    spec = load_spec(job).resolved()
    sums, number, left = None, 0, total_samples(spec)
    while left:
        size = min(left, batch_size(spec, number))
        part = run_batch(spec, number, size)
        sums, number, left = part if sums is None else merge(sums, part), number + 1, left - size
        if verdict := review(spec, sums, complete=not left):
            return spec, sums, verdict
    return spec, sums, None


def run(job):
    spec, sums, verdict = fold_job(job)
    assert verdict is None or verdict.state == "succeeded", verdict.reason
    return Result(build_result(spec, sums, state="succeeded", provenance={}))


def assert_within(value, error, reference, reference_error=0.0, sigmas=4.5):
    """4.5 standard errors are exceeded by chance once in 150,000 comparisons."""
    distance = np.abs(np.asarray(value) - reference) / np.hypot(np.hypot(error, reference_error), 1e-11)
    assert distance.max() < sigmas, f"{distance.max():.1f} standard errors off:\n{value}\n{reference}"


def deviations(result, name):
    """Of a case's observables from its answer, in standard errors, as [observable, time]."""
    answer = expected(name)
    at = [int(np.abs(result.times - t).argmin()) for t in answer["times"]]
    return np.array(
        [
            (result[key].value[at] - known["value"]) / np.hypot(result[key].stderr[at], known["stderr"])
            for key, known in answer["observables"].items()
        ]
    )
