"""The routes that make, change and remove jobs."""

import logging
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Request
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hk_client import __version__
from hk_client.model.kinds import METHODS
from hk_client.model.spec import parse_spec
from hk_client.planning.version import ENGINE_VERSION
from hk_client.remote.messages import JobStatus, User
from hk_service.api.admission import admit, body_format, check_limit, read_body
from hk_service.api.checking import TAKES_SPEC, from_body, takes
from hk_service.api.context import Caller, Context, Service, missing
from hk_service.api.refusals import Refuse, documented, invalid_from
from hk_service.api.work import LARGE_SPEC
from hk_service.ledger import JobRecord, NewJob
from hk_service.ledger.jobs import Outcome
from hk_service.ledger.store import FULL, megabytes
from hk_service.plans import plan_fields, planned
from hk_service.settings import Settings

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1", tags=["jobs"])

Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=200,
        description="Any unique text. For a day, the same request with the same key changes nothing.",
    ),
]


class Extension(BaseModel):
    model_config = ConfigDict(extra="forbid")
    samples: int = Field(ge=1, le=10**13, description="How many samples to add.")


_CONFLICTS = {
    "reused": "this Idempotency-Key was used for a different request",
    "target_met": "the job has met its target_error; submit it with a smaller one",
    "nothing_left": "the job failed with all its samples computed; extend it, or submit it with changes",
}


def _check_outcome(outcome: Outcome, job_id: str, service: Context, user: User, owner: str) -> None:
    if outcome == "full":
        raise Refuse(503, service.ledger.store.shortage().of_all or FULL)
    if outcome == "over_quota":
        used, most = service.ledger.jobs.stored_by(owner), service.quota(user) or 0
        detail = (
            f"with this job, those of {owner} would store over {megabytes(most)} (limit max_bytes_per_user)"
        )
        raise Refuse(429, f"{detail}; they hold {megabytes(used)}: delete some", limit="max_bytes_per_user")
    if outcome == "missing":
        raise missing(job_id)
    if outcome == "too_many":
        most = service.settings.max_jobs_per_user
        detail = f"{most} of your jobs are queued or running already (limit max_jobs_per_user)"
        raise Refuse(429, detail, limit="max_jobs_per_user")
    if outcome in _CONFLICTS:
        raise Refuse(409, _CONFLICTS[outcome])


def _new_job(body: bytes, format: str, settings: Settings) -> NewJob:
    return planned(admit(body, format, settings)[0], __version__)


@router.post("/jobs", status_code=201, openapi_extra=TAKES_SPEC, responses=documented(409, 413, 415))
async def submit(request: Request, service: Service, user: Caller, key: Key = None) -> JobStatus:
    """Queue a job."""
    body, job = await from_body(request, service, user, _new_job)

    def queue() -> JobStatus:
        quota = service.quota(user)
        outcome, job_id = service.ledger.jobs.create(job, user.name, key=key, body=body, quota=quota)
        _check_outcome(outcome, job_id, service, user, user.name)
        status = service.statuses.of(service.job(job_id, user))
        if outcome == "done":
            service.dispatcher.wake(ENGINE_VERSION)
            log.info("job %s submitted by %s: %d samples", job_id, user.name, status.samples)
        return status

    return await to_thread.run_sync(queue)


def _new_plan(spec: str) -> dict[str, Any]:
    return plan_fields(parse_spec(spec), __version__)


def _stranded(service: Context, job: JobRecord) -> bool:
    """Whether the job belongs to an older engine, of which no worker is up."""
    if job.engine >= ENGINE_VERSION:
        return False
    return not any(
        worker.available and worker.engine == job.engine for worker in service.ledger.workers.all()
    )


async def _go_on(
    request: Request, service: Context, user: User, job_id: str, samples: int, key: str | None
) -> JobStatus:
    before, size, _ = await to_thread.run_sync(service.job_with_sizes, job_id, user)
    if samples and not METHODS[before.method].sampled:
        raise Refuse(409, f"a job with method {before.method} has no samples to add to")
    plan = None
    if await to_thread.run_sync(_stranded, service, before):
        async with service.work.turn(request, user, large=size > LARGE_SPEC) as turn:
            plan = await turn.compute(_new_plan, await to_thread.run_sync(service.spec_text, before.id))

    def change() -> JobStatus:
        outcome = service.ledger.jobs.extend(before, samples, key=key, quota=service.quota(user), plan=plan)
        _check_outcome(outcome, before.id, service, user, before.owner)
        job = service.job(before.id, user)
        if outcome == "too_large":
            check_limit(service.settings, "max_samples", "samples", job.samples + samples, "samples in all")
        if outcome == "done":
            service.dispatcher.wake(job.engine)
            what = f"extended to {job.samples}" if samples else "resumed"
            log.info("job %s %s by %s", job.id, what, user.name)
        return service.statuses.of(job)

    return await to_thread.run_sync(change)


@router.post(
    "/jobs/{job_id}/extend",
    openapi_extra=takes(Extension.model_json_schema()),
    responses=documented(404, 409, 413, 415),
)
async def extend(job_id: str, request: Request, service: Service, user: Caller, key: Key = None) -> JobStatus:
    """Add samples, keeping those that are done. A job that has ended goes on."""
    body = await read_body(request, service.settings, body_format(request, ["json"]))
    try:
        samples = Extension.model_validate_json(body).samples
    except ValidationError as error:
        raise invalid_from(error.errors()) from None
    return await _go_on(request, service, user, job_id, samples, key)


@router.post("/jobs/{job_id}/resume", responses=documented(404, 409, 415))
async def resume(job_id: str, request: Request, service: Service, user: Caller) -> JobStatus:
    """Let a cancelled or failed job go on from where it stopped.

    An unfinished job of an older engine starts again. Any other is left as it is.
    """
    return await _go_on(request, service, user, job_id, 0, None)


@router.post("/jobs/{job_id}/cancel", responses=documented(404, 415))
def cancel(job_id: str, service: Service, user: Caller) -> JobStatus:
    """Stop a job and keep what it has computed. One that has ended is left as it is."""
    if service.ledger.jobs.stop(service.job(job_id, user).id, "cancelled", f"cancelled by {user.name}"):
        log.info("job %s cancelled by %s", job_id, user.name)
    return service.statuses.of(service.job(job_id, user))


@router.delete("/jobs/{job_id}", status_code=204, responses=documented(404))
def delete(job_id: str, service: Service, user: Caller) -> None:
    """Stop a job if it is going, and remove it with its result."""
    service.ledger.jobs.delete(service.job(job_id, user).id)
    log.info("job %s deleted by %s", job_id, user.name)
