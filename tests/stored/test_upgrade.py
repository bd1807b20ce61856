"""A data folder that the first release wrote opens whole, and its unfinished jobs go on."""

import gzip
import json
import re
from pathlib import Path

import httpx
import numpy as np
import pytest

import hk_client
from tests.stacks import Stack, hk, until

SAMPLE = Path(__file__).parent / "folder-0.1.0"
ANSWERS = json.loads((SAMPLE / "answers.json").read_text())
JOBS, TOKEN = ANSWERS["jobs"], ANSWERS["token"]
IDS = {name: job["partials"]["status"]["id"] for name, job in JOBS.items()}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgrade")
    logs = folder / "data" / "redis" / "appendonlydir"
    logs.mkdir(parents=True)
    (logs / "appendonly.aof.1.incr.aof").write_bytes(gzip.decompress((SAMPLE / "redis.aof.gz").read_bytes()))
    (logs / "appendonly.aof.manifest").write_text("file appendonly.aof.1.incr.aof seq 1 type i\n")
    with Stack(folder, workers=1) as running, running.client(TOKEN) as client:
        # Read before any test sets a job going.
        running.opened = {
            name: {part: get(running, IDS[name], part) for part in job} for name, job in JOBS.items()
        }
        running.waiting = client.job(IDS["running"]).status().waiting
        yield running


def get(stack, job_id, part, **query):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return httpx.get(f"{stack.url}/v1/jobs/{job_id}/{part}", params=query, headers=headers, timeout=60).json()


def assert_same_numbers(found, name):
    stored = JOBS[name]["result"]
    assert (found["samples"], found["times"]) == (stored["samples"], stored["times"])
    for observable, series in stored["observables"].items():
        for field in ("value", "stderr", "normalized"):
            np.testing.assert_allclose(found["observables"][observable][field], series[field], rtol=1e-12)


@pytest.mark.parametrize("name", JOBS)
def test_a_job_opens_with_the_same_numbers_and_as_the_released_client_reads_it(stack, name):
    found, stored = stack.opened[name], JOBS[name]
    assert_same_numbers(found["result"], name)
    assert found["result"]["state"] == stored["result"]["state"]
    assert found["spec"] == stored["spec"]
    for part in ("partials", "cursor", "provenance"):
        assert found["partials"][part] == stored["partials"][part]
    assert set(found["partials"]["status"]) >= set(stored["partials"]["status"])


def test_old_jobs_count_towards_the_quota(stack):
    least = sum(len(json.dumps(job["partials"]["partials"][0]["sums"])) for job in JOBS.values())
    until(lambda: int(stack.redis().hget("hk:stored", "sample") or 0) > least)


def test_an_unfinished_job_goes_on_with_the_command_that_it_names(stack):
    command = re.search("`hk (.*)`", stack.waiting)[1].split()
    with stack.client(TOKEN) as client:
        (job := client.job(IDS["running"])).result()  # its cursor now counts the old engine's batches
        done = hk(*command, url=stack.url, token=TOKEN)
        assert done.returncode == 0, done.stderr
        result, kept = job.wait(timeout=120), client.job(job.status().kept_as)
        assert kept.id in done.stdout
        assert_same_numbers(kept.result().to_dict(), "running")
        # The batches of 128 samples extended by 128 are those of 256.
        assert (
            result.to_dict()["observables"] == hk_client.run(result.spec, workers=1).to_dict()["observables"]
        )
        assert (result.samples, result.provenance["engine_version"]) == (256, 2)


def test_resume_and_extend_work_as_they_did(stack):
    with stack.client(TOKEN) as client:
        assert client.job(IDS["cancelled"]).resume().wait(timeout=120).samples == 256
        assert client.job(IDS["exact"]).resume().status().kept_as is None
        extended = client.job(IDS["auto"]).extend(64)
        assert extended.wait(timeout=120).samples == 192
        kept = client.job(extended.status().kept_as).result().to_dict()
        assert kept["state"] == "succeeded"
        assert_same_numbers(kept, "auto")
