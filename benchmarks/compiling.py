"""How long a worker takes to its first batch of a new job.

Cold is a fresh process with empty caches. Warm is a second process on the same caches, whose job has other
parameter values: it must compile nothing. Times are CPU seconds without the imports.

    python benchmarks/compiling.py [NAME ...]
"""

import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import jobs
import numpy as np

from hk_client.model.spec import load_spec
from hk_worker.engine import run_batch

BRIEF = {"step": 0.2, "end": 0.8, "output_every": 2}  # steps with and without output are compiled apart


def henon_heiles(dimension, scale):
    job = jobs.henon_heiles(dimension, q=scale, density="auto")
    job["potential"]["sigma"] *= scale
    return job | {"time": BRIEF}


def force_field(scale):
    """12 modes with 674 terms: 12 harmonic, all 364 cubic and 298 quartic ones."""
    rng, modes = np.random.default_rng(1), range(1, 13)
    cubic = list(itertools.combinations_with_replacement(modes, 3))
    quartic = [(i, i, j, k) for i, j, k in cubic if j > i or k == i]
    terms = [{"coefficient": 0.5 + 0.05 * j, "coordinates": [j, j]} for j in modes]
    terms += [{"coefficient": scale * rng.normal(0, 0.01), "coordinates": c} for c in cubic + quartic]
    return henon_heiles(12, 0.3 * scale) | {"potential": {"kind": "polynomial", "terms": terms}}


def full_widths(scale):
    return full_hessian(scale) | {"potential": henon_heiles(64, scale)["potential"]}


def full_hessian(scale):
    """64 modes, all coupled in the potential, the state's width and the frozen width."""
    rng = np.random.default_rng(1)
    hessian, width, frozen = (
        (scale * np.eye(64) + (a + a.T)).tolist() for a in rng.normal(0, 0.005, (3, 64, 64))
    )
    job = henon_heiles(64, scale)
    job["initial_state"]["width"] = width
    return job | {"potential": {"kind": "quadratic", "hessian": hessian}, "frozen_width": frozen}


CASES = {f"henon_heiles_{d}": partial(henon_heiles, d) for d in (1, 2, 6, 10, 20, 50, 64)}
CASES |= {"force_field_12": force_field, "full_widths_64": full_widths, "full_hessian_64": full_hessian}


def first_batch(job):
    """Runs in the child process."""
    start = time.process_time()
    run_batch(load_spec(job).resolved(), 0, 8)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    print(json.dumps([time.process_time() - start, megabytes]))


def measure(job, caches):
    """Seconds, peak megabytes, and the number of routines that were compiled."""
    kernels = Path(caches, "kernels")
    before = len(list(kernels.glob("*")))
    environment = os.environ | {"HK_CACHE_DIR": str(kernels)}
    output = subprocess.check_output(
        [sys.executable, __file__, "-"], input=json.dumps(job), env=environment, text=True
    )
    return *json.loads(output), len(list(kernels.glob("*"))) - before


def main(names):
    if unknown := set(names) - set(CASES):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. The cases are {', '.join(CASES)}")
    print("| job | cold, s | peak, MB | routines | warm, s | routines |\n|---|--:|--:|--:|--:|--:|")
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as caches:
            cold, megabytes, compiled = measure(CASES[name](1.0), caches)
            warm, _, again = measure(CASES[name](1.1), caches)
        print(f"| {name} | {cold:.1f} | {megabytes:.0f} | {compiled} | {warm:.1f} | {again} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["-"]:
        first_batch(json.load(sys.stdin))
    else:
        main(sys.argv[1:])
