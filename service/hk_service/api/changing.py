"""The routes that make, change and remove jobs."""

import logging
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Request
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hk_client import __version__
from hk_client.model.kinds import METHODS
from hk_client.planning.batches import ENGINE_VERSION, sample_seconds, total_samples
from hk_client.remote.messages import JobStatus, User
from hk_service.api.admission import admit, body_format, check_limit, read_body
from hk_service.api.context import Caller, Context, Service, missing
from hk_service.api.refusals import Refuse, documented, invalid_from
from hk_service.ledger.jobs import Outcome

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


class Checked(BaseModel):
    spec: dict[str, Any] = Field(description="With every default filled in.")
    cpu_seconds: float = Field(description="A rough estimate of the whole job on one core.")
    notes: list[str]


def _takes(schema: dict[str, Any]) -> dict[str, Any]:
    """Bodies are read by hand, so that their size is checked first; this documents them."""
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


_TAKES_SPEC = _takes({"$ref": "#/components/schemas/JobSpec"})
_CONFLICTS = {
    "reused": "this Idempotency-Key was used for a different request",
    "target_met": "the job has met its target_error; submit it with a smaller one",
    "nothing_left": "the job failed with all its samples computed; extend it, or submit it with changes",
}


def _check_outcome(outcome: Outcome, job_id: str, service: Context) -> None:
    if outcome == "missing":
        raise missing(job_id)
    if outcome == "too_many":
        most = service.settings.max_jobs_per_user
        detail = f"{most} of your jobs are queued or running already (limit max_jobs_per_user)"
        raise Refuse(429, detail, limit="max_jobs_per_user")
    if outcome in _CONFLICTS:
        raise Refuse(409, _CONFLICTS[outcome])


@router.post("/jobs", status_code=201, openapi_extra=_TAKES_SPEC, responses=documented(409, 413, 415))
async def submit(request: Request, service: Service, user: Caller, key: Key = None) -> JobStatus:
    """Queue a job."""
    format = body_format(request)
    body = await read_body(request, service.settings, format)

    def queue() -> JobStatus:
        spec, _ = admit(body, format, service.settings)
        outcome, job_id = service.ledger.jobs.create(spec, user.name, version=__version__, key=key, body=body)
        _check_outcome(outcome, job_id, service)
        status = service.statuses.of(service.job(job_id, user))
        if outcome == "done":
            service.dispatcher.wake(ENGINE_VERSION)
            log.info("job %s submitted by %s: %d samples", job_id, user.name, status.samples)
        return status

    return await to_thread.run_sync(queue, limiter=service.heavy)


@router.post("/check", openapi_extra=_TAKES_SPEC, responses=documented(413, 415))
async def check(request: Request, service: Service, user: Caller) -> Checked:
    """Validate a spec against this service's limits and estimate its cost, without running it."""
    format = body_format(request)
    body = await read_body(request, service.settings, format)

    def estimate() -> Checked:
        spec, problem = admit(body, format, service.settings)
        seconds = total_samples(spec) * sample_seconds(spec)
        return Checked(spec=spec.model_dump(mode="json"), cpu_seconds=seconds, notes=list(problem.notes))

    return await to_thread.run_sync(estimate, limiter=service.heavy)


def _go_on(service: Context, user: User, job_id: str, samples: int, key: str | None) -> JobStatus:
    job = service.job(job_id, user)
    if samples and not METHODS[job.method].sampled:
        raise Refuse(409, "a job with method exact has no samples to add to")
    outcome = service.ledger.jobs.extend(job, samples, key=key)
    _check_outcome(outcome, job_id, service)
    job = service.job(job_id, user)
    if outcome == "too_large":
        check_limit(service.settings, "max_samples", "samples", job.samples + samples, "samples in all")
    if outcome == "done":
        service.dispatcher.wake(job.engine)
        log.info("job %s %s by %s", job_id, f"extended to {job.samples}" if samples else "resumed", user.name)
    return service.statuses.of(job)


@router.post(
    "/jobs/{job_id}/extend",
    openapi_extra=_takes(Extension.model_json_schema()),
    responses=documented(404, 409, 413, 415),
)
async def extend(job_id: str, request: Request, service: Service, user: Caller, key: Key = None) -> JobStatus:
    """Add samples, keeping those that are done. A job that has ended goes on."""
    body = await read_body(request, service.settings, body_format(request, ["json"]))
    try:
        samples = Extension.model_validate_json(body).samples
    except ValidationError as error:
        raise invalid_from(error.errors()) from None
    return await to_thread.run_sync(_go_on, service, user, job_id, samples, key)


@router.post("/jobs/{job_id}/resume", responses=documented(404, 409, 415))
def resume(job_id: str, service: Service, user: Caller) -> JobStatus:
    """Let a cancelled or failed job go on from where it stopped. Any other is left as it is."""
    return _go_on(service, user, job_id, 0, None)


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
