"""Requests whose body is a spec, and the route that only checks one."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from hk_client.planning import review
from hk_client.planning.batches import sample_seconds, total_samples
from hk_client.remote.messages import User
from hk_service.api.admission import admit, announced_size, body_format, read_body
from hk_service.api.context import Caller, Context, Service
from hk_service.api.refusals import documented
from hk_service.api.work import LARGE_SPEC, Pieces
from hk_service.settings import Settings

T = TypeVar("T")
router = APIRouter(prefix="/v1", tags=["jobs"])


class Checked(BaseModel):
    spec: dict[str, Any] = Field(description="With every default filled in.")
    cpu_seconds: float = Field(description="A rough estimate of the whole job on one core.")
    notes: list[str] = Field(description="The warnings, and what else the user should know.")
    warnings: list[str] = Field(description="Signs that the job was misread, or cannot converge.")
    scales: dict[str, Any] = Field(
        description="Masses, widths and the fastest period; `lines` has them as text."
    )
    display_units: dict[str, str] = Field(description="The job's own units. Numbers are always atomic.")


def takes(schema: dict[str, Any]) -> dict[str, Any]:
    """Bodies are read by hand, so that their size is checked first; this documents them."""
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


TAKES_SPEC = takes({"$ref": "#/components/schemas/JobSpec"})


async def from_body(
    request: Request, service: Context, user: User, make: Callable[[bytes, str, Settings], T]
) -> tuple[bytes, T]:
    """The body, which is a spec, and `make(body, format, settings)`, computed in the user's turn."""
    format, settings = body_format(request), service.settings
    large = "transfer-encoding" in request.headers or announced_size(request, settings, format) > LARGE_SPEC
    # A slow sender of a small body must not hold the turn.
    body = b"" if large else await read_body(request, settings, format)
    async with service.work.turn(request, user, large=large) as turn:
        body = await read_body(request, settings, format) if large else body
        return body, await turn.compute(make, body, format, settings)


def _checked(body: bytes, format: str, settings: Settings) -> bytes:
    spec, problem = admit(body, format, settings)
    seconds = total_samples(spec) * sample_seconds(spec)
    warnings = review.warnings_of(spec, problem)
    checked = Checked(
        spec=spec.model_dump(mode="json"),
        cpu_seconds=seconds,
        notes=[*warnings, *problem.notes],
        warnings=warnings,
        scales=review.figures(problem),
        display_units=problem.display.chosen(),
    )
    return checked.model_dump_json().encode()


@router.post("/check", response_model=Checked, openapi_extra=TAKES_SPEC, responses=documented(413, 415))
async def check(request: Request, service: Service, user: Caller) -> Response:
    """Validate a spec against this service's limits and estimate its cost, without running it."""
    _, answer = await from_body(request, service, user, _checked)
    return Pieces([answer])
