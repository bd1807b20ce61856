"""The ledger's rules on a real Redis, with this test playing the workers so that it controls the order."""

import random
import time
from collections import Counter
from functools import cache

import pytest

from hk_client import HKError, load_spec
from hk_client.planning.version import ENGINE_VERSION
from hk_service.dispatch import Dispatcher, make_celery
from hk_service.plans import planned
from hk_service.reconciler import Reconciler
from hk_service.status import Statuses
from tests.stacks import small_spec


@cache
def new_job(samples):
    return planned(load_spec(small_spec(samples)).resolved(), "0")


def create(ledger, owner="user1", samples=10**11):
    return ledger.jobs.create(new_job(samples), owner)[1]


def claim(ledger, holder="w/1"):
    return ledger.batches.claim(holder, holder.split("/")[0], ENGINE_VERSION)


def finish(ledger, batch, seconds=None, text=None):
    """To the ledger sums are text, so merging can be concatenation, which shows the order and any repeat."""
    foldable = ledger.batches.commit(batch, text or f"{batch.number},", seconds)
    while foldable:
        total = (foldable.prefix or "") + "".join(foldable.batches)
        _, foldable = ledger.batches.fold(batch, foldable, len(foldable.batches), total)


def folded(ledger, job):
    return ledger.store.redis.get(f"hk:job:{job}:sums")


def announce(ledger, name, engine=ENGINE_VERSION):
    ledger.workers.beat(name, host="h", engine=engine, version="0", slots=2, stopping=False)


def dispatcher(ledger):
    return Dispatcher(ledger, make_celery(ledger.store.settings))


def tick(ledger):
    Reconciler(ledger, dispatcher(ledger)).tick()


@pytest.mark.parametrize("seed", range(6))
def test_each_batch_is_folded_once_and_in_order_whatever_happens(make_ledger, seed):
    ledger, dice = make_ledger(window_bytes=20), random.Random(seed)
    job = create(ledger, samples=64)
    for _ in range(39):
        ledger.jobs.extend(ledger.jobs.get(job), 64)
    held, stale = {}, []
    for step in range(5000):
        roll = dice.random()
        if roll < 0.4 and (batch := claim(ledger, f"w/{step}")):
            held[batch.holder] = batch
        elif roll < 0.9 and held:
            batch = held.pop(dice.choice(sorted(held)))
            stale.append(batch)
            if roll < 0.6:
                finish(ledger, batch)
                continue
            if roll < 0.7:  # it dies between storing and folding
                ledger.batches.commit(batch, f"{batch.number},")
            ledger.batches.release(batch.holder)
        elif roll < 0.97 and stale:  # a worker that was given up for dead delivers after all
            finish(ledger, dice.choice(stale))
        elif roll > 0.99:
            ledger.jobs.stop(job, "cancelled", "")
            if held:
                finish(ledger, held.popitem()[1])
            ledger.jobs.extend(ledger.jobs.get(job), 0)
        if ledger.jobs.get(job).folded == 40:
            break
    assert folded(ledger, job) == "".join(f"{number}," for number in range(40))
    assert ledger.jobs.get(job).done == 40 * 64
    assert ledger.batches.counts()["batches"] == 40


def test_the_first_delivery_of_a_batch_stands(make_ledger):
    ledger = make_ledger()
    job = create(ledger)
    first, second = claim(ledger, "w/1"), claim(ledger, "w/2")
    finish(ledger, second, text="b")
    finish(ledger, second, text="X")
    finish(ledger, first, text="a")
    finish(ledger, first, text="Y")
    assert folded(ledger, job) == "ab"


def test_storage_is_bounded_behind_a_stuck_batch_and_after_it(make_ledger):
    ledger = make_ledger(window_bytes=16_000)
    job = create(ledger)
    stuck = claim(ledger, "w/stuck")
    while batch := claim(ledger):
        finish(ledger, batch, text="x" * 1000)
    assert ledger.store.redis.hlen(f"hk:job:{job}:batches") == 15
    finish(ledger, stuck, text="x" * 1000)
    for _ in range(100):
        finish(ledger, claim(ledger), text="x" * 1000)
    assert ledger.store.redis.hlen(f"hk:job:{job}:batches") == 2
    assert ledger.store.redis.hlen(f"hk:job:{job}:plan") == 0


def test_a_cursor_gets_single_batches_while_they_are_kept(make_ledger):
    ledger = make_ledger()
    job = create(ledger)
    for _ in range(8):
        finish(ledger, claim(ledger))
    whole = [[0, 8, "0,1,2,3,4,5,6,7,"]]
    assert ledger.jobs.partials(job, 6)[1] == [[6, 7, "6,"], [7, 8, "7,"]]
    assert ledger.jobs.partials(job, 8)[1] == []
    assert ledger.jobs.partials(job, 2)[1] == ledger.jobs.partials(job, 99)[1] == whole


def test_a_verdict_drops_the_batches_beyond_it(make_ledger):
    ledger = make_ledger()
    job = create(ledger)
    batches = [claim(ledger, f"w/{number}") for number in range(4)]
    finish(ledger, batches[1])
    finish(ledger, batches[2])
    foldable = ledger.batches.commit(batches[0], "0,")
    ledger.batches.fold(batches[0], foldable, 2, "0,1,", "succeeded", "target met")
    assert not ledger.batches.renew(batches[3].holder, 0)
    finish(ledger, batches[3])
    record = ledger.jobs.get(job)
    assert (folded(ledger, job), record.state, record.running) == ("0,1,", "succeeded", 0)
    assert record.done == batches[0].size + batches[1].size
    assert ledger.jobs.extend(record, 100) == "target_met"


def test_an_extension_during_the_last_fold_keeps_the_job_going(make_ledger):
    ledger = make_ledger()
    job = create(ledger, samples=64)
    batch = claim(ledger)
    foldable = ledger.batches.commit(batch, "0,")
    ledger.jobs.extend(ledger.jobs.get(job), 64)
    _, again = ledger.batches.fold(batch, foldable, 1, "0,", "succeeded")
    assert (ledger.jobs.get(job).state, again.samples) == ("running", 128)


def test_time_is_shared_between_users_and_then_between_their_jobs(make_ledger):
    ledger = make_ledger()
    lone, many = create(ledger, "user1"), [create(ledger, "user2") for _ in range(3)]
    cost = {lone: 0.1, many[0]: 0.4, many[1]: 0.2, many[2]: 0.05}
    received = Counter()
    for _ in range(800):
        batch = claim(ledger)
        finish(ledger, batch, cost[batch.job])
        received[batch.job] += cost[batch.job]
    shares = [received[job] / received.total() for job in (lone, *many)]
    assert shares == pytest.approx([1 / 2, 1 / 6, 1 / 6, 1 / 6], abs=0.01)


@pytest.mark.parametrize("owner", ["user1", "user2"])
def test_a_newcomer_goes_next_but_does_not_shut_the_others_out(make_ledger, owner):
    ledger = make_ledger()
    old = create(ledger, "user1")
    for _ in range(100):
        finish(ledger, claim(ledger), 0.4)
    new, order = create(ledger, owner), []
    for _ in range(20):
        finish(ledger, batch := claim(ledger), 0.4)
        order.append(batch.job)
    assert order[0] == new
    assert order.count(old) >= 9


def test_a_lease_that_is_not_renewed_goes_to_another_worker(make_ledger):
    ledger = make_ledger(lease_seconds=0.05)
    create(ledger)
    lost, kept = claim(ledger, "a/1"), claim(ledger, "b/1")
    time.sleep(0.1)
    assert make_ledger().batches.renew(kept.holder, 0.5)
    tick(ledger)
    assert not ledger.batches.renew(lost.holder, 0.5)
    assert [claim(ledger, holder).number for holder in ("c/1", "c/2")] == [lost.number, 2]


def crash_until_barred(ledger, worker):
    while batch := claim(ledger, f"{worker}/1"):
        ledger.batches.release(batch.holder, "crash", "boom")
        tick(ledger)


def test_a_workers_failures_fail_a_job_only_once_it_has_shown_that_it_is_sound(make_ledger):
    ledger = make_ledger()
    announce(ledger, "w")
    job = create(ledger)
    crash_until_barred(ledger, "w")
    assert "worker w: boom" in Statuses(ledger).of(ledger.jobs.get(job)).waiting
    assert Statuses(ledger).workers()[0].state == "failing"
    create(ledger)
    finish(ledger, claim(ledger))
    tick(ledger)
    assert ledger.jobs.get(job).reason == "batch 0 failed 3 times, last on worker w: boom"


def test_a_batch_that_takes_each_worker_down_fails_its_job(make_ledger):
    ledger = make_ledger()
    job = create(ledger)
    for number in range(9):
        ledger.batches.release(claim(ledger, f"node{number}/1").holder, "crash", "out of memory")
    assert ledger.jobs.get(job).reason == "batch 0 failed 9 times, last on worker node8: out of memory"


def test_a_status_says_why_the_job_waits(make_ledger):
    ledger = make_ledger()
    job = create(ledger)

    def waiting():
        return Statuses(ledger).of(ledger.jobs.get(job)).waiting

    assert waiting() == "no worker is up"
    announce(ledger, "newer", ENGINE_VERSION + 1)
    assert f"engine version {ENGINE_VERSION}" in waiting()
    assert ledger.batches.claim("newer/1", "newer", ENGINE_VERSION + 1) is None
    announce(ledger, "w")
    assert "turn" in waiting()
    claim(ledger)
    assert waiting() is None


def test_one_message_waits_for_each_idle_slot(make_ledger):
    ledger = make_ledger()
    waker = dispatcher(ledger)
    announce(ledger, "a")
    announce(ledger, "w")
    waker.wake(ENGINE_VERSION)
    assert waker.waiting(ENGINE_VERSION) == 0
    create(ledger)
    claim(ledger)
    waker.wake(ENGINE_VERSION)
    waker.wake(ENGINE_VERSION)
    assert waker.waiting(ENGINE_VERSION) == 3


def test_retention_removes_only_jobs_that_ended_and_leaves_no_key(make_ledger):
    ledger = make_ledger(retention_days=0.01 / 86400)
    old = create(ledger)
    finish(ledger, claim(ledger))
    going = create(ledger)
    ledger.jobs.stop(old, "cancelled", "")
    time.sleep(0.05)
    tick(make_ledger())
    assert ledger.jobs.get(old)
    tick(ledger)
    assert ledger.store.redis.keys(f"*{old}*") == []
    assert ledger.jobs.counts() == {"queued": 1, "running": 0, "succeeded": 0, "failed": 0, "cancelled": 0}
    assert claim(ledger).job == going


def test_a_ledger_of_a_later_format_is_refused(make_ledger):
    ledger = make_ledger()
    ledger.store.redis.set("hk:format", 99)
    with pytest.raises(HKError, match="format 99"):
        ledger.store.check()
