"""How processes that compute share a machine."""

import os

# One process a core, and one thread in each: thread pools would fight over the cores, and not survive a fork.
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def usable_cores() -> int:
    """The cores that this process may run on, which under a batch system are those of its allocation."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
