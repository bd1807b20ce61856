"""Every release must open what the earlier ones stored. Each folder here is a sample of that."""

import json
from pathlib import Path

import numpy as np
import pytest

from hk_client import HKError, Result, load_spec
from hk_client.planning.version import ENGINE_VERSION
from hk_client.statistics.report import build_result
from hk_client.statistics.sums import Sums
from tests.stacks import Stack

WRITERS = {
    "string": lambda redis, key, value: redis.set(key, value),
    "hash": lambda redis, key, value: redis.hset(key, mapping=value),
    "zset": lambda redis, key, value: redis.zadd(key, value),
    "set": lambda redis, key, value: redis.sadd(key, *value),
}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
def folder(request):
    return request.param


def read(path):
    return json.loads(path.read_text())


def assert_as_stored(result, folder):
    stored = read(folder / "result.json")
    assert result.samples == stored["samples"] == 128
    for name, series in stored["observables"].items():
        for field in ("value", "stderr", "variance", "normalized"):
            np.testing.assert_allclose(getattr(result[name], field), series[field], rtol=1e-9)


@pytest.mark.parametrize("suffix", ["json", "npz", "nc"])
def test_result_files(folder, suffix):
    assert_as_stored(Result.load(folder / f"result.{suffix}"), folder)


def test_partial_sums(folder):
    spec, stored = load_spec(read(folder / "result.json")["spec"]), read(folder / "sums.json")
    assert_as_stored(
        Result(build_result(spec, Sums.from_json(stored), state="succeeded", provenance={})), folder
    )
    with pytest.raises(HKError, match="format 99"):
        Sums.from_json(stored | {"format": 99})


def test_ledger(folder, tmp_path):
    ledger = read(folder / "ledger.json")
    current = read(folder / "result.json")["provenance"]["engine_version"] == ENGINE_VERSION
    with Stack(tmp_path, workers=1 if current else 0) as stack, stack.client(ledger["token"]) as client:
        with stack.redis().pipeline() as transaction:
            for key, entry in ledger["keys"].items():
                WRITERS[entry["type"]](transaction, key, entry["value"])
            transaction.execute()
        jobs = {status.name: client.job(status.id) for status in client.jobs()}
        assert_as_stored(jobs["finished"].result(), folder)
        assert jobs["queued"].result().samples == 0
        if current:
            assert_as_stored(jobs["queued"].wait(timeout=120), folder)
            assert jobs["finished"].extend(64).wait(timeout=120).samples == 192
        else:
            assert "engine version" in jobs["queued"].status().waiting
