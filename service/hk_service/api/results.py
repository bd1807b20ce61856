"""Answers that are made from a job's stored sums."""

import json
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import Any, NamedTuple

from anyio import to_thread
from fastapi import Request

from hk_client.export.csv_file import to_csv
from hk_client.model.spec import parse_spec
from hk_client.remote.assembly import assemble, fold
from hk_client.remote.messages import Partial, Partials, User
from hk_client.result import Result
from hk_service.api.context import Context, missing
from hk_service.api.work import LARGE_SPEC, LARGE_SUMS
from hk_service.ledger import JobRecord

Parts = list[tuple[int, int, bytes]]  # the first batch, the one after the last, and their sums as JSON


class Stored(NamedTuple):
    """All that a job's result is made from."""

    spec: str
    head: Partials  # without its partials
    parts: Parts

    def result(self) -> dict[str, Any]:
        partials = [Partial(start=a, stop=b, sums=json.loads(sums)) for a, b, sums in self.parts]
        reply = self.head.model_copy(update={"partials": partials})
        return assemble(parse_spec(self.spec), fold(None, reply), reply)


def as_json(stored: Stored) -> bytes:
    return json.dumps(stored.result(), allow_nan=False).encode()


def as_csv(stored: Stored) -> bytes:
    return to_csv(Result(stored.result())).encode()


def _head(service: Context, job: JobRecord) -> Partials:
    state = service.statuses.of(job)
    provenance = state.model_dump(mode="json", include={"owner", "created", "started", "finished", "reason"})
    provenance |= {
        "job_id": job.id,
        "version": job.version,
        "engine_version": job.engine,
        "batches": job.folded,
        "sample_totals": job.totals,
    }
    return Partials(status=state, partials=[], cursor=job.folded, provenance=provenance)


def _read(service: Context, job_id: str, cursor: int) -> tuple[JobRecord, Parts]:
    if (found := service.ledger.jobs.partials(job_id, cursor)) is None:
        raise missing(job_id)
    return found[0], [(start, stop, sums.encode()) for start, stop, sums in found[1]]


def _edition(job: JobRecord) -> Hashable:
    """Changes whenever the job's result does."""
    return job.id, job.engine, job.folded, job.samples, job.state, job.started, job.finished, job.owner


async def from_result(
    request: Request,
    service: Context,
    user: User,
    job_id: str,
    make: Callable[..., bytes],
    *options: Hashable,
) -> bytes:
    """`make(stored, *options)`, in the user's turn. `make` must be a module's own function."""
    job, spec_bytes, sum_bytes = await to_thread.run_sync(service.job_with_sizes, job_id, user)
    large = spec_bytes > LARGE_SPEC or sum_bytes > LARGE_SUMS

    def read() -> tuple[JobRecord, Stored]:
        now, parts = _read(service, job.id, 0)
        return now, Stored(service.spec_text(job.id), _head(service, now), parts)

    async with service.work.turn(request, user, large=large) as turn:
        if large:  # the job may have moved on during the wait
            job = await to_thread.run_sync(service.job, job.id, user)
        body: bytes | None = service.work.cache.get((_edition(job), make, options))
        if body is None:
            async with service.work.large_sums if large else nullcontext():
                job, stored = await to_thread.run_sync(read)
                body = await turn.compute(make, stored, *options)
            service.work.cache.put((_edition(job), make, options), body, len(body))
    return body


async def partials_from(
    request: Request, service: Context, user: User, job_id: str, cursor: int
) -> list[bytes]:
    """The JSON of `Partials`, in pieces. The sums go out as they were stored."""
    job, _, sum_bytes = await to_thread.run_sync(service.job_with_sizes, job_id, user)
    large = sum_bytes > LARGE_SUMS and (cursor != job.folded or job.kept_as is not None)
    parts: Parts | None = None
    async with service.work.turn(request, user, large=large):
        if large:
            job = await to_thread.run_sync(service.job, job.id, user)
            parts = service.work.cache.get((job.id, job.engine, job.folded))
        if parts is None:
            async with service.work.large_sums if large else nullcontext():
                job, parts = await to_thread.run_sync(_read, service, job.id, 0 if large else cursor)
            if large:
                size = sum(len(sums) for *_, sums in parts)
                service.work.cache.put((job.id, job.engine, job.folded), parts, size)
    head = await to_thread.run_sync(_head, service, job)
    pieces = [head.model_dump_json(exclude={"partials"})[:-1].encode() + b',"partials":[']
    for index, (start, stop, sums) in enumerate(parts):
        pieces += [b'%s{"start":%d,"stop":%d,"sums":' % (b"," * bool(index), start, stop), sums, b"}"]
    return [*pieces, b"]}"]
