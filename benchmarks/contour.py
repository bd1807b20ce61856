"""`auto` with the shifted contour beside `auto` without it: python benchmarks/contour.py [SEEDS [SAMPLES]]

The job is the 6-D Hénon–Heiles chain with an output every 5. The measure is variance × CPU time at t = 40,
with the pilots and all windows counted, and the variance pooled over the seeds. Two large cases follow.
"""

import sys
from unittest.mock import patch

from jobs import run, timed_run  # isort: skip

import numpy as np
from dimension import job

from hk_client.planning import cost
from hk_worker.engine.methods.sampled import prepared
from tests.worker.engine.running import case, deviations


def measure(q, seeds, samples):
    """For the norm and q₁: the variance a sample; and the seconds a sample."""
    prepared.jobs.clear()
    chain = {"initial_state": {"q": [q] * 6}}
    run(job(6, density="auto", samples=64, seed=0) | chain)
    jobs = (job(6, density="auto", samples=samples, seed=seed + 1) | chain for seed in range(seeds))
    results, seconds = zip(*map(timed_run, jobs), strict=True)
    variances = np.mean([[r[name].stderr[-1] ** 2 for name in ("norm", "q1")] for r in results], axis=0)
    return variances * samples, np.mean(seconds) / samples


def main(seeds=4, samples=2**17):
    print("| q₀ | real axis: variance | µs | shifted: variance | µs | gain for the norm | for q₁ |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for q in (1.0, 2.0):
        with patch.object(cost, "FEWEST_SHIFTED", np.inf):
            real, real_seconds = measure(q, seeds, samples)
        shifted, seconds = measure(q, seeds, samples)
        gains = " | ".join(f"{gain:.0f}×" for gain in real * real_seconds / (shifted * seconds))
        cells = f"{real[0]:.3g} | {real_seconds * 1e6:.0f} | {shifted[0]:.3g} | {seconds * 1e6:.0f}"
        print(f"| {q:g} | {cells} | {gains} |", flush=True)
    print("\n| case | CPU seconds | largest error | norm's variance | off the answer | trusted |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in ("rotated_24d", "revival_in_bath_13d"):
        result, seconds = timed_run(case(name))
        error, variance = max(result[key].stderr.max() for key in result), result["norm"].variance.max()
        cells = f"{error:.4f} | {variance:.3g} | {np.abs(deviations(result, name)).max():.1f} σ"
        print(f"| `{name}` | {seconds:.0f} | {cells} | to {result.trusted_until:g} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
