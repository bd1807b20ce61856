"""The service under load: status latency with many clients and queued jobs, and Redis's cost for a batch.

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
    redis = stack.redis()
    info = redis.info()
    cpu = sum(info[f"used_cpu_{part}"] for part in ("sys", "user", "sys_children", "user_children"))
    traffic = info["total_net_input_bytes"] + info["total_net_output_bytes"]
    return np.array([int(redis.hget("hk:counts", "batches") or 0), cpu, traffic])


def batch_cost(stack: Stack, token: str, seconds: float, workers: int) -> None:
    with stack.client(token) as client:
        job = client.submit(henon_heiles(6, samples=2**16))
        job.wait(timeout=600)  # by now the batches have their full size
        job.extend(10**10)
        before = counters(stack)
        time.sleep(seconds)
        batches, cpu, traffic = counters(stack) - before
        job.delete()
    length = seconds * workers / batches
    print(
        f"a batch of the main job takes a worker {length:.2f} s, "
        f"and costs Redis {1000 * cpu / batches:.2f} ms of CPU "
        f"and {traffic / batches / 1e6:.2f} MB of traffic"
    )
    print(
        f"one Redis core feeds about {length * batches / cpu:.0f} worker processes, "
        f"and 1 Gbit/s about {125e6 * length * batches / traffic:.0f}"
    )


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
        batch_cost(stack, tokens[0], options.seconds, options.workers)
        latency(stack, tokens, options)


if __name__ == "__main__":
    main()
