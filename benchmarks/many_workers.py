"""How many worker processes one Redis can feed, from a replay of what a thousand of them ask of it.

    python benchmarks/many_workers.py [--processes 1000] [--batches 1000]

The ledger, the embedded Redis with its log, and the sums of the main job are real. Nothing is computed or
merged, and batches end in a shuffled order. Each process counts as a worker of its own, with a heartbeat.
"""

import argparse
import json
import random
import tempfile
from pathlib import Path

import numpy as np
from jobs import henon_heiles

from hk_client import load_spec
from hk_client.planning.batches import batch_size, sample_seconds
from hk_client.planning.version import ENGINE_VERSION
from hk_service.ledger import Ledger
from hk_service.plans import planned
from hk_service.settings import Settings
from hk_service.stack.launch import open_ledger
from hk_worker.engine import run_batch

# Seconds between a process's renewals, a worker's heartbeats, and its looks at the lane.
RENEW, BEAT, LANE = 2, 3, 1


def spent(ledger: Ledger) -> np.ndarray:
    """Redis's CPU seconds, with its log rewrites, and the bytes through its sockets."""
    info = ledger.store.redis.info()
    cpu = sum(info[f"used_cpu_{part}"] for part in ("sys", "user", "sys_children", "user_children"))
    return np.array([cpu, info["total_net_input_bytes"] + info["total_net_output_bytes"]])


def play(ledger: Ledger, claim, sums: str, seconds: float) -> None:
    """All the requests of one batch."""
    for count in range(round(seconds / RENEW)):
        # In real time every other renewal moves the deadline. Here a longer lease has to bring that about.
        ledger.store.run("renew", claim.holder, round(20_000 * 1.3 ** (count // 2)), 0.5)
    for _ in range(round(seconds / BEAT)):
        ledger.workers.beat(
            claim.worker, host="h", engine=ENGINE_VERSION, version="0", slots=1, stopping=False
        )
    for _ in range(round(seconds / LANE)):
        ledger.batches.lane_wanted(claim.worker, ENGINE_VERSION)
    foldable = ledger.batches.commit(claim, sums, seconds)
    while foldable:
        _, foldable = ledger.batches.fold(claim, foldable, len(foldable.batches), sums)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--processes", type=int, default=1000)
    parser.add_argument("--batches", type=int, default=1000)
    options = parser.parse_args()
    spec = load_spec(henon_heiles(6, samples=10**11)).resolved()
    sums = json.dumps(run_batch(spec, 0, 64).to_json(), separators=(",", ":"))
    seconds = batch_size(spec, 100) * sample_seconds(spec)
    with tempfile.TemporaryDirectory() as folder, open_ledger(Settings(data_dir=Path(folder))) as ledger:
        ledger.jobs.create(planned(spec, "0"), "user")
        claims = [ledger.batches.claim(f"w{n}/1", f"w{n}", ENGINE_VERSION) for n in range(options.processes)]
        before, dice = spent(ledger), random.Random(1)
        while (folded := ledger.batches.counts()["batches"]) < options.batches:
            # The oldest tenth end in any order, so nearly all of them wait in Redis for an earlier one.
            count = 1 + len(claims) // 10
            ending, claims = dice.sample(claims[:count], count), claims[count:]
            for claim in ending:
                play(ledger, claim, sums, seconds)
                if following := ledger.batches.claim(claim.holder, claim.worker, ENGINE_VERSION):
                    claims.append(following)
        cpu, traffic = (spent(ledger) - before) / folded
    print(f"a batch of {seconds:.0f} s costs Redis {1000 * cpu:.1f} ms of CPU and {traffic / 1e6:.2f} MB")
    print(f"one Redis core feeds about {seconds / cpu:.0f} processes")
    print(f"1 Gbit/s feeds about {125e6 * seconds / traffic:.0f}")


if __name__ == "__main__":
    main()
