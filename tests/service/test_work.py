"""One user's large requests hold up nobody else, and give the answers that small ones would."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from types import SimpleNamespace

import anyio
import httpx
import pytest

from hk_client.remote.messages import User
from hk_service.api import results, work
from hk_service.api.refusals import Refuse
from hk_service.settings import Settings
from tests.stacks import small_spec, until


def test_six_readers_share_one_result_that_is_built_outside_the_api(stack, client):
    job = client.submit(small_spec(64, time={"step": 0.01, "end": 20, "output_every": 1}))
    expected, api = job.wait(timeout=120).to_dict(), stack.child("hk_service.api")
    with ThreadPoolExecutor(6) as pool, httpx.Client(base_url=stack.url, timeout=120) as http:
        readers = [pool.submit(http.get, f"/v1/jobs/{job.id}/result") for _ in range(6)]
        (helper,) = until(api.children)
        helper.suspend()
        try:
            assert client.submit(small_spec(64)).wait(timeout=120).samples == 64
            assert api.children() == [helper]
        finally:
            helper.resume()
        assert all(reader.result().json() == expected for reader in readers)
        used = api.cpu_times().children_user
        assert http.get(f"/v1/jobs/{job.id}/result").json() == expected
        assert api.cpu_times().children_user == used
        job.extend(64).wait(timeout=120)
        assert http.get(f"/v1/jobs/{job.id}/result").json() == job.result().to_dict() != expected
    job.delete()


@pytest.mark.parametrize("changes", [{}, {"time": {"step": 1e-6, "end": 2}}], ids=["good", "past a limit"])
def test_a_large_body_gets_the_answer_of_a_small_one(stack, changes):
    body, headers = json.dumps(small_spec(**changes)), {"Content-Type": "application/json"}
    small, large = (
        httpx.post(f"{stack.url}/v1/check", content=body + " " * padding, headers=headers, timeout=120)
        for padding in (0, work.LARGE_SPEC)
    )
    assert large.status_code == small.status_code == (422 if changes else 200)
    assert large.json() == small.json()


def test_large_work_that_loses_redis_asks_the_client_to_try_again(tmp_path):
    gone = Settings().with_redis(f"unix://{tmp_path}/socket")
    with pytest.raises(Refuse, match="Redis is down") as refusal:
        anyio.run(work.Process().compute, results._answer, gone, "0" * 16, results.as_json)
    assert (refusal.value.response.status_code, refusal.value.response.headers["Retry-After"]) == (503, "1")


def test_a_user_waits_only_for_own_requests_and_may_queue_only_so_many():
    shared, entered, refused = work.Work(), [], []

    async def request(name, large):
        async with AsyncExitStack() as exits:
            holder = SimpleNamespace(scope={work._EXITS: exits})
            try:
                for _ in range(3 * (name == "ann")):
                    async with shared.turn(holder, User(name=name, admin=False), large=large):
                        pass
                async with shared.turn(holder, User(name=name, admin=False), large=large):
                    entered.append((name, large))
                    await anyio.sleep_forever()
            except Refuse as refusal:
                refused.append(refusal.response.status_code)

    async def main():
        async with anyio.create_task_group() as tasks:
            for name, large in [("hog", True)] * 70 + [("hog", False)] * 5 + [("ann", True), ("ann", False)]:
                tasks.start_soon(request, name, large)
            await anyio.wait_all_tasks_blocked()
            tasks.cancel_scope.cancel()

    anyio.run(main)
    assert sorted(entered) == [("ann", False), ("ann", True), ("hog", False), ("hog", True)]
    assert refused == [429] * 4
