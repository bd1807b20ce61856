"""A real service whose Redis is full, whose processes start slowly, and whose data folder has a long path."""

import shutil
from contextlib import ExitStack

import httpx
import pytest

from hk_client import LimitExceeded
from hk_service.stack.folder import RedisFolder
from tests.service.support import FAULTY
from tests.stacks import Running, Stack, environment, hk, small_spec, until


def wide_spec(times):
    """Sums of about 1.5 kB for each output time."""
    return small_spec(200, time={"step": 0.01, "end": times / 100, "output_every": 1})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("recovery") / ("long" * 30)
    yield path
    shutil.rmtree(RedisFolder(path / "data").socket.parent)


def test_a_worker_outlasts_a_slow_start_a_full_redis_and_a_restart(folder, tmp_path):
    settings = {"lease_seconds": 3, "max_bytes_per_user": 20 * 10**6}
    # A worker that takes no message for five seconds restarts.
    slow = environment(**settings) | {"PYTHONPATH": FAULTY, "SLOW_CHILDREN": "8"}
    with ExitStack() as later:
        with Stack(folder, workers=0, **settings) as stack:
            token, _ = stack.add_user("ann"), stack.add_user("leaver")
            redis, client = stack.redis(), later.enter_context(stack.client(token))
            first = client.submit(small_spec(64))

            redis.config_set("maxmemory", 1)
            assert hk("user", "revoke", "leaver", "--data-dir", stack.data_dir).returncode == 0
            assert stack.add_user("rescuer", admin=True)
            arguments = "worker", "--workers", 1, "--data-dir", stack.data_dir
            worker = later.enter_context(Running(tmp_path / "worker.log", *arguments, env=slow))
            until(client.workers)
            assert "Redis is full" in first.status().waiting

            # Room for a claim, but not for the large job's sums.
            redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 3 * 10**6)
            large = client.submit(wide_spec(2000))
            assert first.wait(timeout=120).samples == 64
            until(lambda: "paused until there is room for" in (large.status().waiting or ""))
            assert httpx.get(f"{stack.url}/health").status_code == 503
            redis.config_set("maxmemory", 0)
            assert large.wait(timeout=120).samples == 200
            assert httpx.get(f"{stack.url}/health").status_code == 200

            with pytest.raises(LimitExceeded, match=r"over 20 MB .limit max_bytes_per_user"):
                client.submit(wide_spec(20_000))
            stack.stop()
        with Stack(folder, workers=0, **settings) as stack, stack.client(token) as client:
            assert client.submit(small_spec(64)).wait(timeout=120).samples == 64
    assert worker.log.count("up, with 1 slots") == 1
    assert "Connection to broker lost" in worker.log
    assert "Deprecation" not in worker.log
