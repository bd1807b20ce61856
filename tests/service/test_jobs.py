"""Jobs through the real stack, as the client and a REST user see them."""

import httpx
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from hk_client import JobNotFound, ServiceError, SpecError, WaitTimeout
from tests.service.support import undisturbed
from tests.stacks import case, small_spec, until


@pytest.fixture
def http(stack):
    with httpx.Client(base_url=stack.url, timeout=60) as connected:
        yield connected


@pytest.fixture
def huge(client):
    job = client.submit(small_spec(10**10, name="huge"))
    yield job
    job.delete()


@pytest.mark.parametrize("name", ["harmonic_5d", "henon_heiles_2d", "henon_heiles_6d_k1"])
def test_a_reference_case(client, name):
    spec, expected = case(name), case(name, "expected")
    spec["sampling"]["samples"] = 2**16
    result = client.submit(spec).wait(timeout=240)
    assert result.samples == 2**16
    shared = np.searchsorted(result.times, np.array(expected["times"]) - 1e-9)
    np.testing.assert_allclose(result.times[shared], expected["times"])
    for observable, reference in expected["observables"].items():
        series = result[observable]
        error = np.hypot(series.stderr[shared], reference["stderr"])
        assert np.all(np.abs(series.value[shared] - reference["value"]) < 4.5 * error), observable
    assert result["norm"].stderr[0] < 0.1


def test_the_client_merges_from_its_cursor_to_the_bits_that_the_service_gives(client, http, huge):
    seen = []
    until(lambda: (seen.append(huge.result().samples), len(set(seen)) > 3)[1])
    huge.cancel()
    mine, theirs = huge.result().to_dict(), http.get(f"/v1/jobs/{huge.id}/result").json()
    assert seen == sorted(seen)
    assert mine == theirs
    cursor = mine["provenance"]["batches"]
    tail = http.get(f"/v1/jobs/{huge.id}/partials", params={"cursor": cursor - 2}).json()
    assert [(part["start"], part["stop"]) for part in tail["partials"]] == [
        (cursor - 2, cursor - 1),
        (cursor - 1, cursor),
    ]


def test_a_small_job_passes_a_huge_one(client, huge):
    running = until(lambda: (status := huge.status()).seconds_left and status)
    assert 0 < running.progress < 0.01
    assert running.seconds_left > 60
    assert client.submit(small_spec()).wait(timeout=60).samples == 2000
    with pytest.raises(WaitTimeout, match="running"):
        huge.wait(timeout=0.1)


def test_extend_adds_samples_and_redoes_none(client):
    job = client.submit(small_spec(100))
    job.wait()
    result = client.job(job.id).extend(np.int64(50)).wait().to_dict()
    assert result["observables"] == undisturbed(64, 36, 50)
    assert result["provenance"]["sample_totals"] == [100, 150]
    assert result["spec"]["sampling"]["samples"] == 150


def test_a_target_error_ends_the_job_at_the_same_sample_each_time(client):
    spec = small_spec(10**9)
    spec["sampling"]["target_error"] = {"absolute": 0.05, "observables": ["norm"]}
    jobs = [client.submit(spec) for _ in range(2)]
    first, second = (job.wait(timeout=120).to_dict() for job in jobs)
    assert first["target_met"]
    assert max(first["observables"]["norm"]["stderr"]) <= 0.05
    assert (first["samples"], first["observables"]) == (second["samples"], second["observables"])
    with pytest.raises(ServiceError, match="target_error"):
        jobs[0].extend(100)


def test_a_repeated_request_adds_no_work(client, http):
    spec, key = small_spec(64, name="repeated"), {"Idempotency-Key": "repeated"}
    del spec["sampling"]["seed"]
    (job_id,) = {http.post("/v1/jobs", json=spec, headers=key).json()["id"] for _ in range(2)}
    assert http.post("/v1/jobs", json=small_spec(), headers=key).status_code == 409
    for _ in range(2):
        http.post(f"/v1/jobs/{job_id}/extend", json={"samples": 10}, headers={"Idempotency-Key": "more"})
    assert client.job(job_id).wait().samples == 74
    assert len(list(client.jobs(name="repeated"))) == 1


def test_listing_is_paged_and_filtered(client, http):
    jobs = [client.submit(small_spec(64, name=f"Paged {number}")) for number in range(5)]
    for job in jobs:
        job.wait()
    jobs.pop(2).delete()
    pages, query = [], {"name": "paged", "state": "succeeded", "limit": 3}
    while query.get("cursor", 0) is not None:
        page = http.get("/v1/jobs", params=query).json()
        pages.append([job["id"] for job in page["jobs"]])
        query["cursor"] = page["next"]
    assert pages == [[job.id for job in jobs[:0:-1]], [jobs[0].id]]
    assert not list(client.jobs(name="paged", state="failed"))
    assert not list(client.jobs(owner="nobody"))


def test_a_deleted_job_is_gone(client, stack):
    job = client.submit(small_spec(10**9))
    until(lambda: job.status().samples_done)
    job.delete()
    until(lambda: not any(worker.busy for worker in client.workers()))
    assert stack.redis().keys(f"hk:job:{job.id}*") == []
    for job_id in (job.id, f"{job.id}:spec", "..", "a/b", ""):
        with pytest.raises(JobNotFound):
            client.job(job_id)


def test_a_sweep_gives_each_combination_its_own_result(client):
    grid = {"initial_state.q[0]": np.array([1.0, 2.0]), "potential.sigma": [0.05, 0.1]}
    found = list(client.sweep(small_spec(4000), grid, at_once=3))
    assert sorted(tuple(values.values()) for values, _ in found) == [(1, 0.05), (1, 0.1), (2, 0.05), (2, 0.1)]
    for values, result in found:
        assert result.to_dict()["spec"]["potential"]["sigma"] == values["potential.sigma"]
        start = result["q1"]
        assert abs(start.normalized[0] - values["initial_state.q[0]"]) < 5 * start.normalized_stderr[0] < 0.5


@pytest.mark.parametrize("grid", [{"epsilon": [0.1, -1]}, {"initial_state.q[7]": [1]}, {"epsilon": 0.1}])
def test_a_sweep_with_one_bad_value_submits_nothing(client, grid):
    with pytest.raises(SpecError) as error:
        client.sweep(small_spec(name="bad sweep"), grid)
    assert error.value.problems[0][0] in grid
    assert not list(client.jobs(name="bad sweep"))


def test_leaving_a_sweep_cancels_the_rest(client):
    for values, _ in client.sweep(small_spec(name="left"), {"sampling.samples": [10**10, 64]}):
        assert values == {"sampling.samples": 64}
        break
    assert [job.state for job in client.jobs(name="left")] == ["succeeded", "cancelled"]


def test_compare_runs_the_methods_that_apply_and_says_what_it_left_out(client):
    spec = {
        "potential": {"kind": "harmonic", "omega": 1},
        "initial_state": {"kind": "gaussian", "q": [1], "p": [0]},
        "observables": ["q1", "autocorrelation"],
        "time": {"step": 0.01, "end": 1, "output_every": 50},
        "sampling": {"density": "sqrt_husimi", "samples": 4000, "seed": 1},
    }
    with pytest.warns(UserWarning, match="wigner leaves out autocorrelation"):
        results = client.compare(spec)
    assert list(results) == ["herman_kluk", "wigner", "exact", "thawed"]
    for result in results.values():
        assert np.all(np.abs(result["q1"].value - np.cos(result.times)) < 4.5 * result["q1"].stderr + 1e-4)
    with pytest.raises(ServiceError, match="exact"):
        client.job(results["exact"].provenance["job_id"]).extend(10)


def test_a_bad_spec_gets_a_422_that_names_the_field(client, http):
    spec = small_spec(name="never queued", time={"step": -1, "end": 1})
    answer = http.post("/v1/jobs", json=spec)
    assert answer.status_code == 422
    assert answer.json()["problems"][0]["field"] == "time.step"
    assert not list(client.jobs(name="never queued"))


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\xfe\xfd", b'{"\\ud800": 1}', b'{"epsilon": NaN}'])
def test_a_body_that_is_no_spec_gets_a_422(http, body):
    assert (
        http.post("/v1/jobs", content=body, headers={"Content-Type": "application/json"}).status_code == 422
    )


def test_check_takes_yaml_and_queues_nothing(client, http):
    text = "name: checked\npotential: {kind: harmonic, omega: 1}\ntime: {step: 0.3, end: 1}\n"
    text += "initial_state: {kind: gaussian, q: [1], p: [0]}"
    answer = http.post("/v1/check", content=text, headers={"Content-Type": "application/yaml"}).json()
    assert answer["cpu_seconds"] > 0
    assert "rounded" in answer["notes"][0]
    assert not list(client.jobs(name="checked"))


def test_health_metrics_schema_and_csv(client, http, stack):
    def metric(name):
        families = text_string_to_metric_families(http.get("/metrics").text)
        return sum(sample.value for family in families for sample in family.samples if sample.name == name)

    samples, jobs = metric("hk_samples_total"), metric("hk_jobs")
    job = client.submit(small_spec(100))
    job.wait()
    assert (metric("hk_samples_total"), metric("hk_jobs")) == (samples + 100, jobs + 1)
    assert metric("hk_slots") == http.get("/health").json()["slots"] == 1
    assert "potential" in http.get("/v1/schema").json()["properties"]
    assert "q1" in http.get(f"/v1/jobs/{job.id}/result", params={"format": "csv"}).text
    until(lambda: f"job {job.id} succeeded" in stack.log)
