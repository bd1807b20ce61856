"""Real processes are killed, frozen and broken, and a job still ends with the bits of an undisturbed run."""

import os
import sys
import time
from contextlib import contextmanager

import httpx
import pytest

from hk_client import Client, JobCancelled, JobFailed, ServiceUnavailable
from hk_client.planning.version import ENGINE_VERSION
from hk_service.dispatch import queue_name
from tests.service.support import BATCH, FAULTY, assert_undisturbed, faulty_stack, submit_batches, undisturbed
from tests.stacks import alive, small_spec, until

COUNT = 10
# With one more, each process that gets the last batch would take seconds to solve the job on a grid.
MANY = 15


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with faulty_stack(tmp_path_factory.mktemp("faults"), lease_seconds=3) as running:
        yield running


@pytest.fixture
def client(stack):
    with stack.client() as connected:
        until(lambda: any(w.name == "main" and w.state == "up" for w in connected.workers()))
        yield connected


@contextmanager
def guest(stack, name, **env):
    """One more worker, of which the shared stack keeps no trace."""
    try:
        with stack.worker(name, PYTHONPATH=FAULTY, **env) as worker:
            yield worker
    finally:
        stack.redis().hdel("hk:workers", name)


class Held:
    """A job that has folded two batches and is computing the next ones, until `release`."""

    def __init__(self, client, gate, count=COUNT):
        self._gate, self._count = gate, count
        gate.touch()
        self.job = submit_batches(client, count, str(gate))
        until(lambda: self.job.status().samples_done == 2 * BATCH and busy(client).get("main") == 2)

    def release(self):
        self._gate.unlink(missing_ok=True)

    def assert_undisturbed(self):
        self.release()
        assert_undisturbed(self.job, self._count)


@pytest.fixture
def gate(tmp_path_factory):
    path = tmp_path_factory.mktemp("g") / "gate"
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def held(client, gate):
    return Held(client, gate)


def busy(client):
    return {worker.name: worker.busy for worker in client.workers() if worker.busy}


def failures(stack):
    return int(stack.redis().hget("hk:counts", "retries") or 0)


def test_a_pool_child_is_killed(stack, held):
    before = failures(stack)
    stack.child("hk_worker").children()[0].kill()
    held.assert_undisturbed()
    assert failures(stack) == before + 1
    assert f"job {held.job.id} batch" in stack.log


@pytest.mark.skipif(sys.platform != "linux", reason="only epoll goes on watching a socket that a child holds")
def test_a_new_pool_child_holds_no_socket_of_the_worker(stack, client):
    """If it did, the worker would spin on that socket for good once Redis restarts."""

    def sockets(process):
        return {os.readlink(f"/proc/{process.pid}/fd/{c.fd}") for c in process.net_connections("all")}

    before = (worker := stack.child("hk_worker")).children()
    before[0].kill()
    (child,) = until(lambda: set(worker.children()) - set(before))
    assert sockets(worker)
    until(lambda: not sockets(child) & sockets(worker), 30)


def test_the_whole_worker_is_killed(stack, held):
    worker = stack.child("hk_worker")
    pool = worker.children()
    worker.kill()
    held.assert_undisturbed()
    assert not any(map(alive, pool))


def test_the_api_is_killed(stack, held):
    stack.child("hk_service.api").kill()
    held.assert_undisturbed()


def test_redis_is_killed_several_times_in_a_row(stack, client, gate):
    held = Held(client, gate, MANY)
    held.release()
    for pause in (0.6, 0.1, 0.3, 0):
        server = stack.redis_process()
        server.kill()
        until(lambda server=server: not server.is_running())
        stack.redis_process()
        time.sleep(pause)
    held.assert_undisturbed()
    Held(client, gate).assert_undisturbed()  # both of the worker's slots still take messages


def test_everything_is_killed_and_with_default_settings_work_resumes_within_30_seconds(tmp_path, gate):
    with faulty_stack(tmp_path) as first, first.client() as client:
        held = Held(client, gate)
        # Judged by the deadlines, as a loaded machine may take any time to start processes.
        leases = first.redis().zrange("hk:leases", 0, -1, withscores=True)
        assert max(deadline for _, deadline in leases) / 1000 < time.time() + 20
        first.kill_all()
        with faulty_stack(tmp_path, port=httpx.URL(first.url).port):
            held.assert_undisturbed()  # through the client from before


def test_a_lost_message_is_made_up_for(stack, client):
    redis, queue, worker = stack.redis(), queue_name(ENGINE_VERSION), stack.child("hk_worker")
    until(lambda: not busy(client))
    worker.suspend()
    try:
        job = submit_batches(client, 3)
        for _ in range(2):
            until(lambda: redis.delete(queue))
    finally:
        worker.resume()
    assert_undisturbed(job, 3)


def test_messages_that_are_delivered_twice_change_nothing(stack, client):
    redis, queue, worker = stack.redis(), queue_name(ENGINE_VERSION), stack.child("hk_worker")
    until(lambda: not busy(client))
    before = int(redis.hget("hk:counts", "batches") or 0)
    worker.suspend()
    try:
        job = submit_batches(client, 6)
        message = until(lambda: redis.lindex(queue, -1))
        redis.rpush(queue, message, message, message)
    finally:
        worker.resume()
    assert_undisturbed(job, 6)
    assert int(redis.hget("hk:counts", "batches")) == before + 6


def test_a_worker_is_frozen_past_its_lease_and_wakes(stack, client, gate):
    held, before = Held(client, gate, MANY), failures(stack)
    frozen = [worker := stack.child("hk_worker"), *worker.children()]
    with guest(stack, "other") as other:
        for process in frozen:
            process.suspend()
        try:
            held.release()
            until(lambda: held.job.status().samples_done > 2 * BATCH)  # the other has redone its batch
        finally:
            for process in frozen:
                process.resume()
        held.assert_undisturbed()
        other.stop()
        assert [worker.name for worker in client.workers()] == ["main"]
    assert failures(stack) > before


def test_a_batch_that_keeps_crashing_fails_its_job_and_no_other(client):
    poison, bystander = submit_batches(client, 4, "poison"), submit_batches(client, 4)
    with pytest.raises(JobFailed, match=r"batch 2 failed 3 times, last on worker main: .*SIGKILL") as failure:
        poison.wait(timeout=120)
    assert failure.value.result.samples == 2 * BATCH
    assert "batch 2 failed" in failure.value.result.warnings[0]
    assert_undisturbed(bystander, 4)


def test_an_error_of_the_engine_fails_the_job_at_once(stack, client):
    before = failures(stack)
    with pytest.raises(JobFailed, match="the grid would be too large"):
        client.submit(small_spec(name="refused")).wait(timeout=120)
    assert failures(stack) == before


def test_a_broken_worker_and_a_newer_one_spoil_nothing(stack, client):
    with (
        guest(stack, "broken", FAULT="broken") as broken,
        guest(stack, "newer", FAULT="newer", HK_LOG_LEVEL="debug") as newer,
    ):
        until(lambda: {"broken", "newer"} < {worker.name for worker in client.workers()})
        # With the sound worker away, the broken one is all that the jobs have.
        (sound := stack.child("hk_worker")).suspend()
        try:
            jobs = [submit_batches(client, 3) for _ in range(3)]
            until(lambda: all("disk is gone" in (job.status().waiting or "") for job in jobs))
            until(lambda: "this worker is broken" in broken.log)
        finally:
            sound.resume()
        for job in jobs:
            assert_undisturbed(job, 3)
    assert f"engine version {ENGINE_VERSION + 1}" in newer.log
    assert "batch" not in newer.log


def test_a_job_that_failed_for_want_of_a_plugin_resumes_on_a_worker_that_has_it(stack, client):
    job = client.submit(small_spec(BATCH, name="needs a plugin"))
    with pytest.raises(JobFailed, match="worker main: no plugin named quartic"):
        job.wait(timeout=120)
    with guest(stack, "equipped", FAULT="has the plugin"):
        until(lambda: "equipped" in [worker.name for worker in client.workers()])
        assert_undisturbed(job.resume().extend(BATCH), 2)


def test_cancel_frees_the_workers_and_keeps_the_samples_and_resume_gives_the_same_bits(client, held):
    with pytest.raises(JobCancelled) as cancelled:
        held.job.cancel().wait()
    assert cancelled.value.result.to_dict()["observables"] == undisturbed(BATCH, BATCH)
    until(lambda: not busy(client), 30)
    held.job.resume()
    held.assert_undisturbed()


def test_cancel_frees_a_worker_whose_engine_does_not_return(stack, client, gate):
    job = submit_batches(client, 2, "hangs")
    until(lambda: job.status().samples_done and busy(client))
    job.cancel()
    until(lambda: "the engine does not return; ending its process" in stack.log, 60)
    Held(client, gate).assert_undisturbed()  # both slots work again


def test_a_full_redis_gives_503_and_loses_nothing(stack, client, gate):
    old = submit_batches(client, 1)
    old.wait()
    held, redis = Held(client, gate), stack.redis()
    redis.config_set("maxmemory", 1)
    try:
        held.release()
        with pytest.raises(ServiceUnavailable, match="Redis is full"):
            client.submit(small_spec())
        assert httpx.get(f"{stack.url}/health").status_code == 503
        until(lambda: "Redis is full" in (held.job.status().waiting or ""))
        assert old.result().samples == BATCH
        old.delete()
    finally:
        redis.config_set("maxmemory", 0)
    held.assert_undisturbed()


def test_with_redis_down_the_api_gives_503_and_the_client_waits(stack, held):
    stack.process.suspend()  # or it would start Redis again at once
    try:
        stack.redis_process().kill()
        held.release()
        for path in ("/health", "/v1/jobs"):
            answer = until(lambda path=path: (got := httpx.get(stack.url + path)).status_code == 503 and got)
            assert "Redis is down" in answer.json()["detail"]
        with Client(stack.url, retry_seconds=0.2) as hasty, pytest.raises(ServiceUnavailable, match="down"):
            hasty.job(held.job.id)
    finally:
        stack.process.resume()
    held.assert_undisturbed()


def test_a_worker_that_takes_no_messages_restarts_and_a_batch_that_hangs_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setenv("DEAF_ONCE", str(tmp_path / "was deaf"))
    settings = {"lease_seconds": 3, "stall_seconds": 1, "max_tries": 1}
    with faulty_stack(tmp_path, workers=1, **settings) as stack, stack.client() as client:
        with pytest.raises(JobFailed, match=r"batch 0 .* no progress for 1 s"):
            submit_batches(client, 1, "hangs at once").wait(timeout=120)
        assert "Celery takes none; restarting" in stack.log
