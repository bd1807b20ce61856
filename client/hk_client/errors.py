"""The exceptions of this package.

HKError
├── SpecError               the job spec, or a file that should hold one, is wrong
├── MoleculeError           a molecule cannot be read, or used as asked
├── ResultError             a result cannot be read, written or used as asked
├── JobFailed               the job ended without all of its samples
│   └── JobCancelled
├── WaitTimeout             the job is still going
└── ServiceError            the service refused a request
    ├── AccessDenied        401, 403
    ├── JobNotFound         404
    ├── LimitExceeded       413, 429
    └── ServiceUnavailable  no answer, or 502 to 504, after the retries
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class HKError(Exception):
    """The base of every error that this package raises on purpose. Its text is one line."""

    exit_code = 1


class SpecError(HKError):
    """A bad spec. `problems` holds pairs of a field's path, such as "a.b[0]", and what is wrong there."""

    exit_code = 2

    def __init__(self, message: str, problems: Iterable[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.problems = list(problems)


class MoleculeError(HKError):
    """A molecule's file or arrays cannot be read, or used in the way that was asked."""

    exit_code = 2


class ResultError(HKError):
    """A result cannot be read, written or used in the way that was asked."""


class JobFailed(HKError):
    """A job that stopped early. `result` is the `Result` of what it had computed by then, or None."""

    exit_code = 3

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class JobCancelled(JobFailed):
    """A job that somebody cancelled."""

    exit_code = 4


class WaitTimeout(HKError, TimeoutError):
    """The wait ended before the job did. The job goes on."""

    exit_code = 7


class ServiceError(HKError):
    """A refusal by the service. `status` is the HTTP status, or None if nothing answered."""

    exit_code = 5

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class AccessDenied(ServiceError):
    """The token is missing, unknown or revoked."""


class JobNotFound(ServiceError):
    """No such job, or it is somebody else's."""


class LimitExceeded(ServiceError):
    """A request that is too large, or one too many."""


class ServiceUnavailable(ServiceError):
    """The service does not answer, or its Redis is down or full."""

    exit_code = 6
