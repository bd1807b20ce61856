"""The routes that read jobs."""

import json
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from hk_client.model.spec import parse_spec
from hk_client.model.spec.typed import Source
from hk_client.remote.assembly import with_samples
from hk_client.remote.messages import JobPage, JobStatus, Partials, State, User
from hk_service.accounts import NAME_PATTERN
from hk_service.api.context import Caller, Context, Service
from hk_service.api.refusals import documented
from hk_service.api.results import as_csv, as_json, from_result, partials_from
from hk_service.api.work import LARGE_SPEC, Pieces

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_MAX_CURSOR = 2**53


@router.get("")
async def list_jobs(
    request: Request,
    service: Service,
    user: Caller,
    state: State | None = None,
    owner: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
    name: Annotated[str | None, Query(max_length=200, description="Part of the name, in any case.")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Annotated[int | None, Query(ge=0, le=_MAX_CURSOR, description="A page's `next`.")] = None,
) -> JobPage:
    """Your jobs, or for an admin everybody's, newest first. Go on until `next` is null."""
    if not user.admin:
        if owner not in (None, user.name):
            return JobPage(jobs=[], next=None)
        owner = user.name

    def read() -> JobPage:
        jobs, following = service.ledger.jobs.page(
            owner=owner, state=state, name=name, before=cursor, limit=limit
        )
        return JobPage(jobs=[service.statuses.of(job) for job in jobs], next=following)

    async with service.work.turn(request, user, large=False) as turn:
        return await turn.compute(read)


@router.get("/{job_id}", responses=documented(404))
def status(job_id: str, service: Service, user: Caller) -> JobStatus:
    """State, progress, time left, and why the job waits."""
    return service.statuses.of(service.job(job_id, user))


def _spec_json(text: str, samples: int, typed: bool) -> bytes:
    spec = with_samples(parse_spec(text), samples)
    return json.dumps(spec.document() if typed else spec.model_dump(mode="json")).encode()


def _source_json(text: str, samples: int) -> bytes:
    return parse_spec(text).source().model_dump_json().encode()


async def _from_spec(
    request: Request, service: Context, user: User, job_id: str, answer: Callable[[str, int], bytes]
) -> Response:
    job, size, _ = await to_thread.run_sync(service.job_with_sizes, job_id, user)
    async with service.work.turn(request, user, large=size > LARGE_SPEC) as turn:
        text = await to_thread.run_sync(service.spec_text, job.id)
        return Pieces([await turn.compute(answer, text, job.samples)])


@router.get("/{job_id}/spec", response_model=dict[str, Any], responses=documented(404))
async def spec(
    job_id: str,
    request: Request,
    service: Service,
    user: Caller,
    typed: Annotated[bool, Query(description="Add `$typed`, which holds the job's own units.")] = False,
) -> Response:
    """The spec in atomic units, with every default filled in."""
    return await _from_spec(request, service, user, job_id, partial(_spec_json, typed=typed))


@router.get("/{job_id}/source", response_model=Source, responses=documented(404))
async def source(job_id: str, request: Request, service: Service, user: Caller) -> Response:
    """The job as it was typed, with its units and comments. If no text was kept, the spec as JSON."""
    return await _from_spec(request, service, user, job_id, _source_json)


@router.get("/{job_id}/partials", response_model=Partials, responses=documented(404))
async def partials(
    job_id: str,
    request: Request,
    service: Service,
    user: Caller,
    cursor: Annotated[int, Query(ge=0, le=_MAX_CURSOR)] = 0,
) -> Response:
    """The partial sums of the batches from `cursor` on, to be merged in order."""
    return Pieces(await partials_from(request, service, user, job_id, cursor))


@router.get(
    "/{job_id}/result",
    response_model=dict[str, Any],
    responses={200: {"content": {"text/csv": {}}}, **documented(404)},
)
async def result(
    job_id: str, request: Request, service: Service, user: Caller, format: Literal["json", "csv"] = "json"
) -> Response:
    """The merged result, also while the job runs."""
    make, kind = (as_csv, "text/csv") if format == "csv" else (as_json, "application/json")
    return Pieces([await from_result(request, service, user, job_id, make)], kind)
