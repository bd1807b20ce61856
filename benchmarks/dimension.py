"""The time to a 1% error against D, on one core: python benchmarks/dimension.py [D ...]

The job is the paper's Hénon–Heiles chain (q₀ = 1, T = 40) with an output every 5. The target is a standard
error of 0.01 in the norm and q₁ at all outputs. `auto` runs until it meets that, with its pilot, once the
kernels are compiled. The other densities run for a few seconds, and their time follows from 1/√N. Their
variance is taken to be at least its closed form at t = 0, since a short run misses the heavy tail.
With no D given, this also draws docs/images/dimension.png.
"""

import sys
from pathlib import Path

from jobs import henon_heiles, run, timed_run  # isort: skip

import matplotlib.pyplot as plt

TARGET = 0.01
DIMENSIONS = (2, 6, 12, 20, 30, 45, 64)
# A label, a colour, and the second moment that each coordinate brings at t = 0.
OTHERS = {
    "sqrt_husimi": ("sqrt-Husimi (the paper)", "#8a8f98", 16 / 5),
    "optimal": ("optimal (the paper)", "#d97706", 16 / 9),
    "flow_adapted": ("flow-adapted", "#2563eb", 16 / 9),
}


def job(dimension, every=25, **sampling):
    chain = henon_heiles(dimension, **sampling) | {"observables": ["norm", "q1"]}
    return chain | {"time": chain["time"] | {"output_every": every}}


def to_target(dimension, every=25):
    run(job(dimension, every, density="auto", samples=64, seed=0))
    result, seconds = timed_run(job(dimension, every, density="auto", samples=10**8, target_error=TARGET))
    assert result.target_met and result.trusted.all()
    norm = f"{result['norm'].value[-1]:.3f} ± {result['norm'].stderr[-1]:.3f}"
    return seconds, f"{result.samples:,} | {norm}"


def extrapolated(dimension, density):
    sampling = {"density": density, "samples": 2**21 // dimension**2 // 8 * 8}
    sampling |= {"optimal_for": "norm"} if density == "optimal" else {}
    run(job(dimension, **sampling | {"samples": 64}))
    result, seconds = timed_run(job(dimension, **sampling))
    measured = max((result[name].stderr ** 2).max() for name in result) * result.samples
    return max(measured, OTHERS[density][2] ** dimension / 2 - 1) / TARGET**2 * seconds / result.samples


def draw(times):
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    for density, (label, colour, _) in OTHERS.items():
        axes.semilogy(
            DIMENSIONS, times[density], "o--", color=colour, label=label, markersize=4, linewidth=1.2
        )
    axes.semilogy(DIMENSIONS, times["auto"], "o-", color="#059669", label="auto, on a shifted contour")
    for seconds, name in ((60, "a minute"), (86400, "a day"), (3.156e7, "a year")):
        axes.axhline(seconds, color="0.85", linewidth=0.8, zorder=0)
        axes.text(66, seconds, name, color="0.4", fontsize="small", va="bottom", ha="right")
    axes.set(xlabel="dimensions", ylabel="CPU seconds to a 1% error", ylim=(0.05, 1e11), xlim=(0, 67))
    axes.legend(frameon=False, loc="upper right", bbox_to_anchor=(0.88, 0.56), fontsize="small")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "dimension.png", dpi=110)


def main(*dimensions):
    print(f"| D | {' | '.join(f'`{d}`, s' for d in OTHERS)} | `auto`, s | its samples | its norm at t = 40 |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    times = {density: [] for density in (*OTHERS, "auto")}
    for dimension in dimensions or DIMENSIONS:
        for density in OTHERS:
            times[density].append(extrapolated(dimension, density))
        seconds, cells = to_target(dimension)
        times["auto"].append(seconds)
        print(f"| {dimension} | {' | '.join(f'{t[-1]:.2g}' for t in times.values())} | {cells} |", flush=True)
    if not dimensions:
        draw(times)
        print("D = 30 with an output at every step: {:.0f} s | {}".format(*to_target(30, every=1)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
