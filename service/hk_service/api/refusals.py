"""Every error leaves the API in one shape, `Refusal`, with one line that names the cause."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from redis import RedisError
from redis.exceptions import OutOfMemoryError
from starlette.exceptions import HTTPException

from hk_client.errors import SpecError
from hk_client.remote.messages import Problem, Refusal
from hk_service.ledger import explain


def _printable(text: str) -> str:
    """Messages quote the request, which may hold lone surrogates."""
    return text.encode(errors="backslashreplace").decode()


class Refuse(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        *,
        problems: Iterable[tuple[str, str]] = (),
        limit: str | None = None,
        headers: dict[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        problems = list(problems)
        self._remake = partial(Refuse, status, detail, problems=problems, limit=limit, headers=headers)
        listed = [Problem(field=_printable(field), message=_printable(text)) for field, text in problems]
        body = Refusal(detail=_printable(detail), problems=listed, limit=limit)
        self.response = JSONResponse(body.model_dump(), status, headers)

    def __reduce__(self) -> tuple[Any, ...]:
        """A refusal may come from the process that does large work."""
        return self._remake, ()


def invalid(field: str, message: str, *, limit: str | None = None) -> Refuse:
    return Refuse(422, f"{field}: {message}" if field else message, problems=[(field, message)], limit=limit)


def invalid_from(errors: Iterable[Any]) -> Refuse:
    """The first of pydantic's errors."""
    error = next(iter(errors))
    place = [str(part) for part in error["loc"] if part not in ("query", "header", "path")]
    return invalid(".".join(place), error["msg"])


def unavailable(error: RedisError) -> Refuse:
    # Clients retry while there is a Retry-After, and a full Redis does not empty by itself.
    headers = None if isinstance(error, OutOfMemoryError) else {"Retry-After": "1"}
    return Refuse(503, explain(error), headers=headers)


def _as_refusal(error: Exception) -> Refuse:
    if isinstance(error, SpecError):
        return Refuse(422, str(error), problems=error.problems or [("", str(error))])
    if isinstance(error, RequestValidationError):
        return invalid_from(error.errors())
    if isinstance(error, RedisError):
        return unavailable(error)
    if isinstance(error, HTTPException):
        return Refuse(error.status_code, error.detail, headers=dict(error.headers or {}))
    if isinstance(error, Refuse):
        return error
    return Refuse(500, "the service has a bug; its log has the details")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> JSONResponse:
        return _as_refusal(error).response

    for kind in (Refuse, SpecError, RequestValidationError, RedisError, HTTPException, Exception):
        app.add_exception_handler(kind, handle)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may refuse with these statuses."""
    return {status: {"model": Refusal} for status in statuses}
