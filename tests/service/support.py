"""What the service's tests share: jobs of many small batches, and their sums computed without a service."""

import os
from functools import cache, reduce
from pathlib import Path

import pytest

from hk_client import Client, Job, load_spec
from hk_client.statistics.report import build_result
from hk_client.statistics.sums import merge
from hk_worker.engine import run_batch
from tests.stacks import Stack, small_spec

# A PYTHONPATH that gives workers the faults of faulty/sitecustomize.py.
FAULTY = os.pathsep.join(filter(None, [str(Path(__file__).parent / "faulty"), os.environ.get("PYTHONPATH")]))
BATCH = 64


def faulty_stack(folder: Path, **options) -> Stack:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", FAULTY)
        return Stack(folder, worker_name="main", **options)


def submit_batches(client: Client, count: int, name: str = "plain") -> Job:
    """Each extension is a batch of its own, which gives many batches for little CPU."""
    job = client.submit(small_spec(BATCH, name=name))
    for _ in range(count - 1):
        job.extend(BATCH)
    return job


@cache
def undisturbed(*sizes: int) -> dict:
    """The observables of `small_spec` from batches of these sizes, folded here in one process."""
    spec = load_spec(small_spec(sum(sizes))).resolved()
    sums = reduce(merge, (run_batch(spec, number, size) for number, size in enumerate(sizes)))
    return build_result(spec, sums, state="succeeded", provenance={})["observables"]


def assert_undisturbed(job: Job, count: int) -> None:
    result = job.wait(timeout=120)
    assert result.samples == count * BATCH
    assert result.to_dict()["observables"] == undisturbed(*[BATCH] * count)
