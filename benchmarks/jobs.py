"""Jobs and timing that the engine's benchmarks share. Import it first: it keeps BLAS to one thread."""

import logging
import os
import sys
import time
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1]))

from hk_client.model.spec import load_spec
from hk_worker.engine import run_batch
from tests.worker.engine.running import run

logging.getLogger("hk_client").disabled = True  # Many of these jobs are too short to converge, on purpose.

SIGMA = 80**-0.5
STEPS = 200


def henon_heiles(dimension, q=1.0, **sampling):
    """The paper's job, with output at every step."""
    return {
        "epsilon": 0.01,
        "potential": {"kind": "henon_heiles", "sigma": SIGMA},
        "initial_state": {"kind": "gaussian", "q": [q] * dimension, "p": [0.0] * dimension},
        "observables": ["norm", "q1", "p1", "kinetic", "potential", "energy"],
        "time": {"step": 0.2, "end": 0.2 * STEPS},
        "sampling": {"density": "sqrt_husimi", "seed": 1} | sampling,
    }


def race(*works, seconds=6.0):
    """The least CPU time of each. They run in turns, so that a busy neighbour slows them all alike."""
    for work in works:
        work()  # compiles
    best, rounds, end = [float("inf")] * len(works), 0, time.process_time() + seconds
    while rounds < 5 or time.process_time() < end:
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
        rounds += 1
    return best


def one_batch(job, size):
    return partial(run_batch, load_spec(job).resolved(), 0, size)


def timed_run(job):
    """The result of a whole job on the bare engine, and its CPU seconds, pilot included."""
    start = time.process_time()
    result = run(job)
    return result, time.process_time() - start
