"""One batch of a job: spec and batch number in, partial sums out."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hk_client.model.spec import JobSpec
from hk_client.statistics.sums import Sums

from .errors import EngineError
from .methods import METHODS


def run_batch(
    spec: JobSpec, number: int, size: int, *, heartbeat: Callable[[float], None] | None = None
) -> Sums:
    """The sums depend on the resolved spec, `number` and `size` alone.

    `heartbeat` is often called with the fraction that is done, and may raise to stop the batch.
    """
    if spec.sampling.seed is None:
        raise EngineError("the spec has no seed: pass spec.resolved()")
    started = time.thread_time()
    with np.errstate(all="ignore"):  # lost trajectories are counted, and need no warning from NumPy
        sums = METHODS[spec.method](spec, number, size, heartbeat or (lambda fraction: None))
    return replace(sums, cpu_seconds=time.thread_time() - started)
