"""The service under load: status latency with many clients and queued jobs, and what a worker costs Redis.

    python benchmarks/load.py [--clients 50] [--jobs 1000] [--seconds 20] [--workers 2]

It starts its own service on loopback, and ends by itself.
"""

import argparse
import http.client
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from jobs import henon_heiles

from tests.stacks import Stack

# Twice the rate at which `Job.wait` polls a long job.
POLL_SECONDS = 0.5
USERS = 10


def poll(url: str, token: str, jobs: list[str], seconds: float, seed: int) -> list[float]:
    """Latencies, from when each request was due, so that a stall cannot hide the requests it delays."""
    dice, latencies = random.Random(seed), []
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    start = time.perf_counter() + dice.random() * POLL_SECONDS
    for number in range(round(seconds / POLL_SECONDS)):
        due = start + number * POLL_SECONDS
        if time.perf_counter() > start + 2 * seconds:
            raise RuntimeError("the service cannot keep up with the polling")
        time.sleep(max(due - time.perf_counter(), 0))
        connection.request(
            "GET", f"/v1/jobs/{dice.choice(jobs)}", headers={"Authorization": f"Bearer {token}"}
        )
        answer = connection.getresponse()
        body = answer.read()
        if answer.status != 200:
            raise RuntimeError(f"{answer.status}: {body!r}")
        latencies.append(time.perf_counter() - due)
    connection.close()
    return latencies


def counters(stack: Stack) -> np.ndarray:
    """Batches stored; Redis's CPU seconds, with its log rewrites; the bytes through its sockets."""
    with stack.redis() as redis:
        info, batches = redis.info(), redis.hget("hk:counts", "batches")
    cpu = sum(info[f"used_cpu_{part}"] for part in ("sys", "user", "sys_children", "user_children"))
    traffic = info["total_net_input_bytes"] + info["total_net_output_bytes"]
    return np.array([int(batches or 0), cpu, traffic])


def batch_cost(stack: Stack, token: str, seconds: float) -> None:
    """What Redis does while the main job runs, against the workers' CPU time."""

    def during(seconds: float) -> np.ndarray:
        def now() -> np.ndarray:
            worked = sum(sum(process.cpu_times()[:2]) for process in stack.child("hk_worker").children())
            return np.append(counters(stack), worked)

        before = now()
        time.sleep(seconds)
        return now() - before

    with stack.client(token) as client:
        job = client.submit(henon_heiles(6, samples=2**16))
        job.wait(timeout=600)
        idling = during(seconds / 2)[1] / (seconds / 2)
        job.extend(10**10)
        for phase, length in (("while its batches grow", seconds), ("at their full size", 2 * seconds)):
            batches, cpu, traffic, worked = during(length)
            print(
                f"the main job, {phase}: {batches:.0f} batches in {worked:.0f} s of the workers cost Redis "
                f"{1000 * cpu:.0f} ms of CPU and {traffic / 1e6:.1f} MB of traffic\n"
                f"  one Redis core feeds about {worked / cpu:.0f} worker processes, or "
                f"{worked / (cpu - idling * length):.0f} leaving out what it does when idle; "
                f"1 Gbit/s feeds about {125e6 * worked / traffic:.0f}"
            )
        job.delete()


def latency(stack: Stack, tokens: list[str], options: argparse.Namespace) -> None:
    started, jobs = time.perf_counter(), []
    for user, token in enumerate(tokens):
        with stack.client(token) as client:
            jobs.append(
                [
                    client.submit(henon_heiles(6, samples=10**9, seed=seed)).id
                    for seed in range(user, options.jobs, USERS)
                ]
            )
    print(f"submitted {options.jobs} jobs of {USERS} users in {time.perf_counter() - started:.1f} s")

    before = counters(stack)[0]
    with ThreadPoolExecutor(options.clients) as pool:
        polls = [
            pool.submit(poll, stack.url, tokens[seed % USERS], jobs[seed % USERS], options.seconds, seed)
            for seed in range(options.clients)
        ]
    milliseconds = 1000 * np.concatenate([done.result() for done in polls])
    median, p99, worst = np.percentile(milliseconds, [50, 99, 100])
    print(
        f"{options.clients} clients, {len(milliseconds)} status requests "
        f"while {options.workers} workers computed {counters(stack)[0] - before:.0f} batches: "
        f"median {median:.1f} ms, p99 {p99:.1f} ms, worst {worst:.1f} ms"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=1000, help=f"at least {USERS}")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), options.workers) as stack:
        tokens = [stack.add_user(f"user{number}") for number in range(USERS)]
        batch_cost(stack, tokens[0], options.seconds)
        latency(stack, tokens, options)


if __name__ == "__main__":
    main()
