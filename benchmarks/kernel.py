"""A whole job beside the baseline's bare propagation, on one core: python benchmarks/kernel.py [D ...]"""

import sys
from functools import partial

from jobs import SIGMA, STEPS, henon_heiles, one_batch, race  # isort: skip

import numpy as np
from baseline import propagate

from hk_client.model.spec import load_spec
from hk_client.planning.batches import batch_size
from hk_worker.engine.system import System
from hk_worker.engine.vector.program import gather


def check_same_work(spec, points):
    """Both sides must find the same |R|, or the ratio means nothing."""
    propagator = System(spec.problem()).propagator("prefactor", 1)
    *_, last = propagator.outputs(points.T, lambda: None)
    frame, row = (
        gather(propagator.frames[last.stop - last.start - 1], len(points)),
        propagator.frame.amplitude,
    )
    for use_blas in (False, True):
        prefactors, _ = propagate(points, SIGMA, 0.2, STEPS, use_blas)
        np.testing.assert_allclose(np.hypot(frame[row], frame[row + 1]), np.abs(prefactors), rtol=1e-8)


def measure(dimension):
    job = henon_heiles(dimension)
    spec = load_spec(job).resolved()
    centre = np.repeat([1.0, 0.0], dimension)
    size = batch_size(spec, 99) // 2
    # As many trajectories as take the baseline about as long as the engine.
    count = max(8, size // (1 + 40 // (dimension + 2)))
    points = np.random.default_rng(1).normal(centre, 0.14, (count, 2 * dimension))
    check_same_work(spec, points[:8])
    baselines = (partial(propagate, points, SIGMA, 0.2, STEPS, use_blas) for use_blas in (False, True))
    *baseline, engine = race(*baselines, one_batch(job, size), seconds=20)
    return min(baseline) / len(points) / STEPS, engine / size / 2 / STEPS


if __name__ == "__main__":
    print("| D | baseline, ns a trajectory-step | engine | ratio |\n|---|---|---|---|")
    for dimension in map(int, sys.argv[1:] or [1, 2, 6, 12, 20, 50]):
        baseline, engine = measure(dimension)
        print(
            f"| {dimension} | {baseline * 1e9:,.0f} | {engine * 1e9:,.1f} | {baseline / engine:.1f}× |",
            flush=True,
        )
