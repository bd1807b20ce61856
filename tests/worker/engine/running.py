"""Whole jobs on the bare engine, in this process."""

import json
from pathlib import Path

import numpy as np

import hk_client
from hk_client.local.job import LocalJob
from hk_client.local.loop import as_completed
from hk_client.model.spec import load_spec
from hk_client.statistics.verdict import Verdict
from hk_worker.engine import EngineError

CASES = Path(__file__).parents[2] / "cases"


def case(name, **sampling):
    job = json.loads((CASES / f"{name}.job.json").read_text())
    job["sampling"] |= sampling
    return job


def expected(name):
    return json.loads((CASES / f"{name}.expected.json").read_text())


def fault(name, **changes):
    """A job that once gave a wrong answer. The changes replace its keys."""
    return json.loads((CASES.with_name("faults") / f"{name}.json").read_text()) | changes


def adjusted(job, **changes):
    """The job with the changes merged into its sections."""
    return job | {key: job.get(key, {}) | value for key, value in changes.items()}


def nearest(spectrum, energy):
    return min(spectrum.peaks, key=lambda peak: abs(peak.energy - energy))


def fold_job(job):
    """The resolved spec, the sums, and the verdict if the review gave one."""
    (job,) = as_completed([LocalJob(load_spec(job))], 1, lambda: None)
    return job.spec, job.sums, Verdict(job.state, job.reason) if job.reason else None


def run(job):
    """The engine's own errors come through as they are."""
    try:
        return hk_client.run(job, workers=1)
    except hk_client.JobFailed as error:
        if isinstance(error.__cause__, EngineError):
            raise error.__cause__ from None
        raise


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
