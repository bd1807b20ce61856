"""What the service costs, on the paper's 6-D Hénon–Heiles job with output at every step.

    python benchmarks/service.py [--samples N] [--repeats R]

Run it on an idle machine with at least two cores. Each round times the bare
engine, one worker and two workers in turn, and the ratios are medians over the rounds. Nothing is compiled
while the clock runs.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from jobs import henon_heiles

from hk_client import Client, load_spec
from hk_client.planning.batches import batch_size
from hk_worker.engine import run_batch
from tests.stacks import Stack, small_spec


def main_job(samples: int) -> dict:
    return henon_heiles(6, samples=samples)


def bare_seconds(job: dict) -> float:
    """The same batches in this process, with no merging, storing or polling."""
    spec = load_spec(job).resolved()
    started, left, number = time.perf_counter(), spec.sampling.samples, 0
    while left:
        size = min(batch_size(spec, number), left)
        run_batch(spec, number, size)
        left, number = left - size, number + 1
    return time.perf_counter() - started


def service_seconds(client: Client, job: dict) -> float:
    """From `submit` until the merged result is in hand."""
    started = time.perf_counter()
    client.submit(job).wait(timeout=3600)
    return time.perf_counter() - started


def outside_the_engine(client: Client, job: dict) -> float:
    """The same overhead from one run of one worker, which the machine's changing speed cannot blur."""
    started = time.perf_counter()
    engine = client.submit(job).wait(timeout=3600).provenance["cpu_seconds"]
    return (time.perf_counter() - started) / engine - 1


def peaks(stack: Stack, client: Client, samples: int) -> tuple[float, float, float]:
    """Megabytes: the largest worker process, and the job's keys in Redis at their most and at the end."""
    redis, job = stack.redis(), client.submit(main_job(samples))
    worker = stack.child("hk_worker")
    memory = stored = most = 0
    for _ in range(36_000):
        ended = job.status().ended
        stored = sum(redis.memory_usage(key, samples=0) or 0 for key in redis.keys(f"hk:job:{job.id}*"))
        most = max(most, stored)
        for process in (worker, *worker.children()):
            with suppress(psutil.NoSuchProcess):
                memory = max(memory, process.memory_info().rss)
        if ended:
            break
        time.sleep(0.1)
    return memory / 1e6, most / 1e6, stored / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samples", type=int, default=2**19)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    job = main_job(options.samples)

    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder, "one"), workers=1) as single,
        Stack(Path(folder, "two"), workers=2) as double,
        single.client() as one,
        double.client() as two,
    ):
        bare_seconds(main_job(64))
        for client in (one, two):
            for warming in (main_job(min(options.samples, 2**16)), small_spec(2**16)):
                service_seconds(client, warming)

        rounds = [
            (bare_seconds(job), service_seconds(one, job), service_seconds(two, job))
            for _ in range(options.repeats)
        ]
        print(f"{options.samples:,} pairs; seconds for the bare engine, one worker and two workers:")
        for seconds in rounds:
            print("  {:.2f}  {:.2f}  {:.2f}".format(*seconds))
        print(f"the service adds {statistics.median(b / a - 1 for a, b, _ in rounds):.1%} to the bare engine")
        print(f"within one run, its wall time exceeds the engine's by {outside_the_engine(one, job):.1%}")
        print(f"two workers are {statistics.median(b / c for _, b, c in rounds):.2f} times as fast as one")

        small = [service_seconds(two, small_spec(8192, seed)) for seed in range(20)]
        print(f"2-D, 8,192 pairs: median {statistics.median(small):.2f} s, worst {max(small):.2f} s")

        for samples in (options.samples // 2, options.samples * 2):
            worker, most, stored = peaks(double, two, samples)
            print(
                f"{samples:,} pairs: largest worker process {worker:.0f} MB; "
                f"Redis holds {most:.2f} MB at most and {stored:.2f} MB at the end"
            )


if __name__ == "__main__":
    main()
