"""What a temperature costs, on one core: python benchmarks/thermal.py [pairs | bath]

`pairs` times a thermal job against the same job at T = 0. `bath` runs the job of examples/thermal_damping.py
until ⟨q⟩ has an error of 2% of its first swing at every time of its ten periods.
"""

from jobs import henon_heiles, one_batch, race, timed_run  # isort: skip

import sys

import numpy as np

from examples import thermal_damping

TEMPERATURE = 0.02  # twice a quantum of the Hénon–Heiles job
TARGET = 0.02


def heated(job):
    return job | {"initial_state": job["initial_state"] | {"temperature": TEMPERATURE}}


def pairs():
    singles = {"observables": ["autocorrelation"]}
    print("| D | thermal over pure: `sqrt_husimi` | `flow_adapted` | `autocorrelation` |\n|--:|--:|--:|--:|")
    for dimension, size in ((1, 8192), (2, 4096), (6, 2048), (20, 128)):
        jobs = [henon_heiles(dimension, density=density) for density in ("sqrt_husimi", "flow_adapted")]
        jobs.append(henon_heiles(dimension, density="auto") | singles)
        seconds = race(*(one_batch(x, size) for job in jobs for x in (heated(job), job)), seconds=3)
        ratios = np.divide(seconds[0::2], seconds[1::2])
        print(f"| {dimension} | " + " | ".join(f"{ratio:.2f}" for ratio in ratios) + " |", flush=True)


def bath():
    job = thermal_damping.job(max(thermal_damping.TEMPERATURES.values()), samples=1 << 17)
    job["sampling"]["target_error"] = {"relative": TARGET}
    result, seconds = timed_run(job)
    error = result["q1"].stderr.max() / abs(result["q1"].value).max()
    print("| density | pairs | CPU seconds | largest error of ⟨q⟩ | trusted until |\n|---|--:|--:|--:|--:|")
    density = result.provenance["density"]
    print(f"| {density} | {result.samples:,} | {seconds:.0f} | {error:.1%} | {result.trusted_until} |")


if __name__ == "__main__":
    parts = {"pairs": pairs, "bath": bath}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. The parts are {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()
