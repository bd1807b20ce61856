"""The engine as `hk_client.run` loads it, through an entry point. It needs nothing of the server."""

from collections.abc import Callable

import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be limited)
from threadpoolctl import ThreadpoolController

from hk_client.errors import JobFailed
from hk_client.model.spec import JobSpec
from hk_client.statistics.sums import Sums
from hk_worker.engine import EngineError, run_batch

_libraries = ThreadpoolController()


def compute(spec: JobSpec, number: int, size: int, heartbeat: Callable[[float], None]) -> Sums:
    """One batch, with the bits that a service's worker would store."""
    try:
        # A BLAS with several threads adds in another order.
        with _libraries.limit(limits=1):
            sums = run_batch(spec, number, size, heartbeat=heartbeat)
    except EngineError as error:
        raise JobFailed(str(error)) from error
    # NumPy's order of adding depends on an array's layout, and the stored form fixes that.
    return Sums.from_json(sums.to_json())
