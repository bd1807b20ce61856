"""What a heavy user does to the others: long batches, large results, large specs and large sums.

    python benchmarks/fairness.py [--workers 2] [PART ...]

It starts its own service on loopback, with an empty cache of compiled code, and ends by itself.
"""

import argparse
import json
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from jobs import henon_heiles

from hk_client import Client
from tests.stacks import Stack, small_spec, until
from tests.worker.engine.running import adjusted, fault

HEAVY_REQUESTS = 6


def small_job_seconds(client: Client) -> float:
    started = time.perf_counter()
    client.submit(small_spec(8192)).wait(timeout=120)
    return time.perf_counter() - started


def long_batches(stack: Stack, heavy: Client, light: Client) -> None:
    exact = henon_heiles(3) | {
        "method": "exact",
        "epsilon": 0.1,
        "time": {"step": 0.02, "end": 20, "output_every": 100},
    }
    for name, specs in {
        "a job whose batches take most of an hour": [fault("holds_all_workers")],
        "six exact jobs": [exact] * 6,
        "six long main jobs": [henon_heiles(6, samples=10**10, seed=seed) for seed in range(6)],
    }.items():
        jobs = [heavy.submit(spec) for spec in specs]
        until(lambda: all(worker.busy == worker.slots for worker in heavy.workers()))
        time.sleep(3)
        seconds = ", ".join(f"{small_job_seconds(light):.1f}" for _ in range(3))
        print(f"behind {name}, three small jobs in turn take {seconds} s")
        for job in jobs:
            job.delete()


def while_busy(stack: Stack, light: Client, what: str, work: Callable[[], None]) -> None:
    """Poll a status, run small jobs and watch the API's memory, its helper's included."""
    api, job, over = stack.child("hk_service.api"), light.submit(small_spec(64)), threading.Event()
    latencies, megabytes, small = [], [], []

    def poll() -> None:
        while not over.wait(0.02):
            started = time.perf_counter()
            job.status()
            latencies.append(1000 * (time.perf_counter() - started))
            with suppress(psutil.Error):
                # A child that has not yet left its fork shows its parent's memory.
                helpers = [child for child in api.children() if "hk_service.api.helper" in child.cmdline()]
                megabytes.append(sum(process.memory_info().rss for process in (api, *helpers)) / 1e6)

    def run_small() -> None:
        while not (small and over.wait(0.5)):
            small.append(small_job_seconds(light))

    job.wait(timeout=120)
    with ThreadPoolExecutor(2) as pool:
        watchers, started = [pool.submit(poll), pool.submit(run_small)], time.perf_counter()
        try:
            work()
        finally:
            over.set()
        for watcher in watchers:
            watcher.result()
    print(
        f"{what} ({time.perf_counter() - started:.0f} s): status p99 {np.percentile(latencies, 99):.0f} ms, "
        f"a small job {max(small):.1f} s at worst, the API {max(megabytes):.0f} MB at most"
    )


def six_at_once(stack: Stack, method: str, path: str, **options: object) -> None:
    def ask(_: int) -> None:
        headers = {"Authorization": f"Bearer {stack.heavy_token}", "Content-Type": "application/json"}
        with httpx.stream(method, stack.url + path, headers=headers, timeout=600, **options) as answer:
            answer.raise_for_status()
            for _ in answer.iter_raw():
                pass

    with ThreadPoolExecutor(HEAVY_REQUESTS) as pool:
        list(pool.map(ask, range(HEAVY_REQUESTS)))


def large_results(stack: Stack, heavy: Client, light: Client) -> None:
    job = heavy.submit(fault("large_output"))
    until(lambda: job.status().ended, 600)
    for route in ("result", "result?format=csv", "partials"):
        path = f"/v1/jobs/{job.id}/{route}"
        while_busy(
            stack, light, f"six readers of /{route}", lambda path=path: six_at_once(stack, "GET", path)
        )
    job.delete()


def large_specs(stack: Stack, heavy: Client, light: Client) -> None:
    rng, size = np.random.default_rng(1), 200
    hessian = (matrix := rng.normal(size=(size, size))) @ matrix.T / size + np.eye(size)
    body = json.dumps(
        {
            "method": "thawed",
            "potential": {"kind": "quadratic", "hessian": hessian.tolist()},
            "initial_state": {"q": [0.1] * size, "width": hessian.tolist()},
            "observables": ["autocorrelation"],
            "time": {"step": 0.1, "end": 1},
        }
    )
    what = f"six checks of a spec of {len(body) / 1e6:.1f} MB"
    while_busy(stack, light, what, lambda: six_at_once(stack, "POST", "/v1/check", content=body))


def large_sums(stack: Stack, heavy: Client, light: Client) -> None:
    before = stack.redis().info("stats")["total_net_input_bytes"]
    job = heavy.submit(adjusted(fault("large_output"), sampling={"samples": 10**7}))
    while_busy(stack, light, "a long job with a large output", lambda: time.sleep(25))
    print(
        f"  it wrote {(stack.redis().info('stats')['total_net_input_bytes'] - before) / 1e6:.0f} MB to Redis"
    )
    job.delete()


PARTS = {part.__name__: part for part in (long_batches, large_results, large_specs, large_sums)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder), options.workers, cache_dir=Path(folder, "cache")) as stack,
    ):
        stack.heavy_token = stack.add_user("heavy")
        with stack.client(stack.heavy_token) as heavy, stack.client(stack.add_user("light")) as light:
            for name in options.parts or PARTS:
                PARTS[name](stack, heavy, light)


if __name__ == "__main__":
    main()
