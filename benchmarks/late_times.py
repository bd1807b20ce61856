"""The norm's variance in 6-D Hénon–Heiles under each density, and the time to a given error at t = 40.

python benchmarks/late_times.py [SEEDS [SAMPLES]] also draws docs/images/late_times.png.
"""

import sys
from pathlib import Path

from jobs import henon_heiles, run, timed_run  # isort: skip

import matplotlib.pyplot as plt
import numpy as np

DENSITIES = {"sqrt_husimi": "#8a8f98", "optimal": "#d97706", "flow_adapted": "#2563eb", "auto": "#059669"}


def measure(q, density, seeds, samples):
    """Times, the real part's variance a pair as [seed, time], and the seconds a pair."""

    def job(seed, count):
        return henon_heiles(6, q, density=density, optimal_for="norm", seed=seed, samples=count)

    run(job(0, 64))
    results, seconds = zip(*(timed_run(job(seed, samples)) for seed in range(1, seeds + 1)), strict=True)
    variances = np.array([samples * result["norm"].stderr ** 2 for result in results])
    return results[0].times, variances, np.median(seconds) / samples


def main(seeds=4, samples=2**15):
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
    print("| q₀ | density | µs a pair | variance, t ≥ 20 | at t = 40 | gain, pooled | gain, median seed |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for q, axis in zip((1.0, 2.0, 2.3), axes, strict=True):
        for density, colour in DENSITIES.items():
            times, variances, seconds = measure(q, density, seeds, samples)
            pooled = variances.mean(axis=0)
            cost = seconds * np.array([pooled[-1], np.median(variances[:, -1])])
            if density == "sqrt_husimi":
                first = cost
            late, (gain, typical) = np.median(pooled[times >= 20]), first / cost
            cells = f"{seconds * 1e6:.0f} | {late:,.1f} | {pooled[-1]:,.1f} | {gain:,.1f} | {typical:,.1f}"
            print(f"| {q:g} | `{density}` | {cells} |", flush=True)
            axis.semilogy(times[1:], pooled[1:], color=colour, label=density, linewidth=1.2)
            axis.fill_between(
                times[1:], *np.quantile(variances[:, 1:], [0.25, 0.75], axis=0), color=colour, alpha=0.2, lw=0
            )
        axis.set(title=f"q₀ = {q:g}", xlabel="t")
        axis.grid(alpha=0.25)
    axes[0].set(ylabel="variance of the norm, a pair", ylim=(0.1, 1e8))
    axes[0].legend(frameon=False, loc="upper left")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "late_times.png", dpi=90)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
