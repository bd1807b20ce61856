"""The routes that read jobs."""

import json
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from hk_client.export.csv_file import to_csv
from hk_client.remote.assembly import assemble, fold, with_samples
from hk_client.remote.messages import JobPage, JobStatus, Partial, Partials, State, User
from hk_client.result import Result
from hk_service.accounts import NAME_PATTERN
from hk_service.api.context import Caller, Context, Service, missing
from hk_service.api.refusals import documented

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_MAX_CURSOR = 2**53


@router.get("")
def list_jobs(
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
    jobs, following = service.ledger.jobs.page(
        owner=owner, state=state, name=name, before=cursor, limit=limit
    )
    return JobPage(jobs=[service.statuses.of(job) for job in jobs], next=following)


@router.get("/{job_id}", responses=documented(404))
def status(job_id: str, service: Service, user: Caller) -> JobStatus:
    """State, progress, time left, and why the job waits."""
    return service.statuses.of(service.job(job_id, user))


@router.get("/{job_id}/spec", responses=documented(404))
async def spec(job_id: str, service: Service, user: Caller) -> dict[str, Any]:
    """The spec, with every default filled in."""

    def read() -> dict[str, Any]:
        samples = service.job(job_id, user).samples
        return with_samples(service.spec(job_id), samples).model_dump(mode="json")

    return await to_thread.run_sync(read, limiter=service.heavy)


def _partials(service: Context, user: User, job_id: str, cursor: int) -> Partials:
    found = service.ledger.jobs.partials(service.job(job_id, user).id, cursor)
    if found is None:
        raise missing(job_id)
    job, parts = found
    state = service.statuses.of(job)
    provenance = state.model_dump(mode="json", include={"owner", "created", "started", "finished", "reason"})
    provenance |= {
        "job_id": job.id,
        "version": job.version,
        "engine_version": job.engine,
        "batches": job.folded,
        "sample_totals": job.totals,
    }
    partials = [Partial(start=start, stop=stop, sums=json.loads(sums)) for start, stop, sums in parts]
    return Partials(status=state, partials=partials, cursor=job.folded, provenance=provenance)


@router.get("/{job_id}/partials", response_model=Partials, responses=documented(404))
async def partials(
    job_id: str, service: Service, user: Caller, cursor: Annotated[int, Query(ge=0, le=_MAX_CURSOR)] = 0
) -> Response:
    """The partial sums of the batches from `cursor` on, to be merged in order."""

    def read() -> Response:
        return Response(
            _partials(service, user, job_id, cursor).model_dump_json(), media_type="application/json"
        )

    return await to_thread.run_sync(read, limiter=service.heavy)


@router.get(
    "/{job_id}/result",
    response_model=dict[str, Any],
    responses={200: {"content": {"text/csv": {}}}, **documented(404)},
)
async def result(
    job_id: str, service: Service, user: Caller, format: Literal["json", "csv"] = "json"
) -> Response:
    """The merged result, also while the job runs."""

    def build() -> Response:
        reply = _partials(service, user, job_id, 0)
        data = assemble(service.spec(job_id), fold(None, reply), reply)
        if format == "csv":
            return Response(to_csv(Result(data)), media_type="text/csv")
        return Response(json.dumps(data, allow_nan=False), media_type="application/json")

    return await to_thread.run_sync(build, limiter=service.heavy)
