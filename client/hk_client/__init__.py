"""Herman–Kluk quantum dynamics: job specs, running them here or on a service, and results."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hk_client.errors import (
    AccessDenied,
    HKError,
    JobCancelled,
    JobFailed,
    JobNotFound,
    LimitExceeded,
    ServiceError,
    ServiceUnavailable,
    SpecError,
    WaitTimeout,
)

if TYPE_CHECKING:
    from hk_client.local.api import interrupted, run, sweep
    from hk_client.model.spec import JobSpec, load_spec
    from hk_client.remote.client import Client
    from hk_client.remote.job import Job
    from hk_client.remote.messages import JobStatus, WorkerStatus
    from hk_client.remote.sweeps import Sweep
    from hk_client.result import Result

__all__ = [
    "AccessDenied",
    "Client",
    "HKError",
    "Job",
    "JobCancelled",
    "JobFailed",
    "JobNotFound",
    "JobSpec",
    "JobStatus",
    "LimitExceeded",
    "Result",
    "ServiceError",
    "ServiceUnavailable",
    "SpecError",
    "Sweep",
    "WaitTimeout",
    "WorkerStatus",
    "interrupted",
    "load_spec",
    "run",
    "sweep",
]

# Loaded on first use, so that `hk --version` pays for neither NumPy nor pydantic.
_MODULES = {
    "Client": "remote.client",
    "Job": "remote.job",
    "JobSpec": "spec",
    "JobStatus": "remote.messages",
    "Result": "result",
    "Sweep": "remote.sweeps",
    "WorkerStatus": "remote.messages",
    "interrupted": "local.api",
    "load_spec": "spec",
    "run": "local.api",
    "sweep": "local.api",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("herman-kluk")
    if name in _MODULES:
        return getattr(import_module(f"hk_client.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'hk_client' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
