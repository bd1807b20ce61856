"""How the time to a 1% error grows with D: python benchmarks/dimension.py [SECONDS [D ...]]

The job is the paper's Hénon–Heiles chain (q₀ = 1, T = 40) with an output every 5 time units. Each runs for
about SECONDS of CPU; the time to a standard error of 0.01 in the norm at all outputs follows from 1/√N.
"""

import sys

from jobs import henon_heiles, run, timed_run  # isort: skip

from hk_client.model.spec import load_spec
from hk_client.planning.batches import sample_seconds


def main(seconds=20, *dimensions):
    print(
        "| D | pairs run | trusted until | error of the norm | CPU seconds to 1% | error of normalized q₁ |"
    )
    print("|--:|--:|--:|--:|--:|--:|")
    for dimension in dimensions or (6, 8, 10, 11, 12, 14):
        job = henon_heiles(dimension, density="auto", samples=64)
        job["time"]["output_every"] = 25
        run(job)
        job["sampling"] |= {"samples": int(seconds / sample_seconds(load_spec(job))), "seed": 2}
        result, spent = timed_run(job)
        error, normalized = result["norm"].stderr.max(), result["q1"].normalized_stderr.max()
        cells = f"{error:.4f} | {spent * (error / 0.01) ** 2:,.1f} | {normalized:.4f}"
        print(f"| {dimension} | {result.samples:,} | {result.trusted_until} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
