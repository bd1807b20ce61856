"""What the ledger stores and sends: batch sizes, traffic, room, quotas and whole numbers."""

import pytest

from hk_client import load_spec
from hk_client.planning.batches import batch_size
from hk_service.ledger import Ledger, store
from hk_service.plans import planned
from tests.service.test_ledger import claim, create, finish, folded, tick
from tests.stacks import case, small_spec

MAIN = case("henon_heiles_6d_k1") | {
    "observables": ["norm", "q1", "p1", "kinetic", "potential", "energy"],
    "time": {"step": 0.2, "end": 40, "output_every": 1},
}
WIDE = small_spec(time={"step": 0.01, "end": 100, "output_every": 1})


def spec_of(job, samples, **sampling):
    return load_spec(
        job | {"sampling": {"density": "sqrt_husimi", "samples": samples, **sampling}}
    ).resolved()


def test_the_main_job_keeps_its_batches_and_a_longer_one_gets_longer_ones():
    usual = [64, *(64 << number for number in range(9))]
    main, huge = spec_of(MAIN, 2**19), spec_of(MAIN, 10**10)
    assert [batch_size(main, number) for number in range(40)] == usual + [16384] * 30
    longer = [batch_size(huge, number) for number in range(16)]
    assert longer == [*usual, 2**15, 2**16, 2**17, 2**18, 2**19, 2**19]


@pytest.mark.parametrize("job", [MAIN, WIDE], ids=["main", "wide"])
@pytest.mark.parametrize("sampling", [{}, {"target_error": {"absolute": 1e-9}}], ids=["plain", "target"])
@pytest.mark.parametrize("samples", [5_000_001, 10**10])
def test_the_ledger_cuts_a_job_as_a_run_without_a_service_does(make_ledger, job, sampling, samples):
    ledger, spec, left = make_ledger(), spec_of(job, samples, **sampling), samples
    ledger.jobs.create(planned(spec, "0"), "ann")
    for number in range(100):
        if not (batch := claim(ledger, f"w/{number}")):
            assert left == 0
            break
        assert batch.size == min(batch_size(spec, number), left)
        left -= batch.size


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 1, 2, 0)])
def test_large_sums_pass_through_redis_twice_a_batch(make_ledger, order):
    ledger, size = make_ledger(), 300_000
    job = create(ledger)
    batches = [claim(ledger, f"w/{number}") for number in range(4)]

    def traffic():
        info = ledger.store.redis.info("stats")
        return info["total_net_input_bytes"] + info["total_net_output_bytes"]

    before = traffic()
    for number in order:
        foldable = ledger.batches.commit(batches[number], str(number).ljust(size))
        while foldable:
            total = "".join(text.strip() for text in [foldable.prefix or "", *foldable.batches])
            _, foldable = ledger.batches.fold(
                batches[number], foldable, len(foldable.batches), total.ljust(size)
            )
    assert traffic() - before < 2.3 * 4 * size
    assert folded(ledger, job).strip() == "0123"
    assert not ledger.store.redis.exists(f"hk:job:{job}:batches")


def test_large_sums_that_were_never_stored_survive_an_extension_and_are_redone_after_a_crash(make_ledger):
    ledger, sums = make_ledger(), "x" * 300_000
    job = create(ledger, samples=64)
    ledger.batches.commit(lost := claim(ledger), sums)
    ledger.batches.release(lost.holder, "crash")
    foldable = ledger.batches.commit(batch := claim(ledger), sums)
    ledger.jobs.extend(ledger.jobs.get(job), 64)
    _, again = ledger.batches.fold(batch, foldable, 1, sums, "succeeded")
    assert (batch.number, again.samples, again.batches) == (0, 128, [sums])


def test_finished_work_is_taken_over_the_limit_and_the_next_batch_waits_for_room(make_ledger):
    ledger = make_ledger()
    job, redis = create(ledger), ledger.store.redis
    first, second = claim(ledger, "w/1"), claim(ledger, "w/2")
    limit = redis.config_get("maxmemory")["maxmemory"]
    redis.config_set("maxmemory", 1)
    try:
        finish(ledger, second)
        ledger.batches.release(first.holder)
        finish(ledger, claim(ledger))  # the batch that holds the fold up
        assert (folded(ledger, job), claim(ledger)) == ("0,1,", None)
        tick(ledger)
        assert ledger.jobs.get(job).paused
    finally:
        redis.config_set("maxmemory", limit)
    tick(ledger)
    assert claim(ledger).number == 2


def test_a_quota_counts_what_jobs_will_hold_and_then_what_they_hold(make_ledger):
    ledger, new = make_ledger(), planned(spec_of(MAIN, 128), "0")
    quota = int(2.5 * new.fields["sum_bytes"])

    def submit(owner):
        return ledger.jobs.create(new, owner, quota=quota)

    (_, first), (_, second) = submit("ann"), submit("ann")
    assert (submit("ann")[0], submit("bob")[0]) == ("over_quota", "done")
    ledger.jobs.stop(first, "cancelled", "")
    outcome, third = submit("ann")
    assert (outcome, ledger.jobs.extend(ledger.jobs.get(first), 0, quota=quota)) == ("done", "over_quota")
    ledger.jobs.delete(third)
    while (batch := claim(ledger)).job != second:
        pass
    finish(ledger, batch, text="x" * 200_000)
    ledger.jobs.stop(second, "cancelled", "")
    assert 200_000 < ledger.jobs.stored_by("ann") < 210_000
    for job in (first, second):
        ledger.jobs.delete(job)
    assert ledger.jobs.stored_by("ann") == 0


def test_no_script_hands_redis_a_number_to_spell(make_ledger, monkeypatch):
    """Redis 7.2.4 spells 100000000 as 1e+8. These scripts meet a Redis that spells every number so."""
    speller = """
    local real = redis
    local redis = {call = function(...)
      local words = {...}
      for i, word in ipairs(words) do
        if type(word) == 'number' then words[i] = string.format('%e', word) end
      end
      return real.call(unpack(words))
    end}
    """
    sources = {name: text.replace("\n", speller, 1) for name, text in store.scripts().items()}
    monkeypatch.setattr(store, "scripts", lambda: sources)
    ledger = Ledger(make_ledger().store.settings)
    job = create(ledger, samples=10**8)
    finish(ledger, claim(ledger))
    ledger.jobs.extend(ledger.jobs.get(job), 10**8)
    assert ledger.store.redis.hmget(f"hk:job:{job}", "samples", "done") == ["200000000", "64"]


def test_a_job_that_the_first_release_stored_with_1e8_opens(make_ledger):
    ledger = make_ledger()
    job = create(ledger, samples=10**8)
    ledger.store.redis.hset(f"hk:job:{job}", "samples", "1e+8")
    (record,), _ = ledger.jobs.page(owner=None, state=None, name=None, before=None, limit=9)
    assert (record.samples, claim(ledger).job) == (10**8, job)
