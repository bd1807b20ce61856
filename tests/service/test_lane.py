"""A small job returns while every slot is in a batch that takes most of an hour."""

import json
from pathlib import Path

import pytest

from hk_client import load_spec
from hk_client.planning.version import ENGINE_VERSION
from hk_service.plans import planned
from tests.service.support import faulty_stack, undisturbed
from tests.service.test_ledger import announce, claim, create, finish
from tests.stacks import alive, small_spec, until

HOG = json.loads((Path(__file__).parents[1] / "faults" / "holds_all_workers.json").read_text())


def age(ledger, holder, seconds):
    """Make a lease older."""
    redis = ledger.store.redis
    lease = json.loads(redis.hget("hk:holders", holder))
    redis.hset("hk:holders", holder, json.dumps(lease | {"since": lease["since"] - 1000 * seconds}))
    redis.zadd("hk:busy:w", {holder: -1000 * seconds}, xx=True, incr=True)


def in_lane(ledger):
    return ledger.batches.claim("w/lane", "w", ENGINE_VERSION, lane=True)


@pytest.fixture
def ledger(make_ledger):
    """Both slots of the worker have long been in batches of one job, and another such job waits."""
    ledger = make_ledger()
    announce(ledger, "w")
    for holder in ("w/1", "w/2"):
        ledger.jobs.create(planned(load_spec(HOG).resolved(), "0"), "hog")
        age(ledger, claim(ledger, holder).holder, 100)
    ledger.jobs.create(planned(load_spec(HOG).resolved(), "0"), "another")
    return ledger


def test_the_lane_opens_only_for_short_batches_behind_long_ones(ledger):
    assert not ledger.batches.lane_wanted("w", ENGINE_VERSION)
    job = create(ledger, "ann", 2000)
    assert ledger.batches.lane_wanted("w", ENGINE_VERSION)
    finish(ledger, batch := in_lane(ledger))
    assert batch.job == job
    assert len(ledger.workers.all()[0].jobs) == 2
    ledger.batches.release("w/1")
    assert in_lane(ledger) is None


@pytest.mark.parametrize("owner", ["hog", "user3", "newcomer"])
def test_a_small_job_passes_any_number_of_larger_ones(ledger, owner):
    for number in range(20):
        create(ledger, f"user{number % 5}", 10**9)
    small = create(ledger, owner, 2000)
    while ledger.jobs.get(small).done < 2000:
        finish(ledger, batch := in_lane(ledger))
        assert batch.job == small


def test_one_users_many_tiny_jobs_do_not_fill_the_lane(ledger):
    for _ in range(30):
        create(ledger, "hog", 64)
    small, others = create(ledger, "ann", 2000), 0
    while ledger.jobs.get(small).done < 2000:
        batch = in_lane(ledger)
        others += batch.job != small
        # Each of the tiny jobs takes far longer to compile than to run.
        foldable = ledger.batches.commit(batch, "x", 0.01 if batch.job == small else 3, with_setup=True)
        ledger.batches.fold(batch, foldable, 1, "x")
    assert others <= 2


def test_a_batch_that_overruns_its_estimate_yields_the_lane_but_not_for_ever(ledger):
    slow = create(ledger, "hog", 64)
    age(ledger, (batch := in_lane(ledger)).holder, 6)
    assert ledger.batches.renew(batch.holder, 0)  # nobody waits
    small = create(ledger, "hog", 128)
    assert not ledger.batches.renew(batch.holder, 0)
    ledger.batches.release(batch.holder)
    age(ledger, (batch := in_lane(ledger)).holder, 6)
    assert batch.job == small
    assert ledger.batches.renew(batch.holder, 0)
    age(ledger, batch.holder, 600)
    assert not ledger.batches.renew(batch.holder, 0)
    ledger.batches.release(batch.holder)
    assert in_lane(ledger).job == slow


def test_a_cancelled_long_batch_leaves_no_debt(ledger):
    redis, users = ledger.store.redis, f"hk:ready:{ENGINE_VERSION}"
    for holder in ("w/1", "w/2"):
        ledger.batches.release(holder)
    assert redis.zscore(users, "hog") == pytest.approx(200, abs=60)


def test_with_real_processes_and_the_usual_bits(tmp_path):
    """The long batch sleeps, and leaves its core to other tests."""
    with faulty_stack(tmp_path, workers=1) as stack, stack.client() as client:
        hog = client.submit(HOG | {"name": "hangs at once"})
        until(lambda: hog.status().state == "running")
        (slot,) = (worker := stack.child("hk_worker")).children()
        result = client.submit(small_spec(100)).wait(timeout=120)
        assert result.to_dict()["observables"] == undisturbed(64, 36)
        assert (hog.status().waiting, hog.status().samples_done) == (None, 0)
        assert slot.is_running()
        (lane,) = set(worker.children()) - {slot}
        stack.stop()
    assert not alive(lane)
