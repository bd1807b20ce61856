"""Answers that are made from a job's stored sums."""

import json
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from anyio import to_thread
from fastapi import Request

from hk_client.export.csv_file import to_csv
from hk_client.model.spec import parse_spec
from hk_client.remote.assembly import assemble
from hk_client.remote.messages import Partials, User
from hk_client.remote.typed_units import with_typed_units
from hk_client.result import Result
from hk_client.statistics.sums import Sums
from hk_service.api.context import Context, missing
from hk_service.api.work import LARGE_SPEC, LARGE_SUMS
from hk_service.ledger import JobRecord, Ledger
from hk_service.settings import Settings
from hk_service.status import Statuses


class Stored(NamedTuple):
    """All that a job's result is made from."""

    spec: str
    head: Partials  # without its partials
    sums: Sums | None

    def result(self) -> dict[str, Any]:
        return assemble(with_typed_units(parse_spec(self.spec)), self.sums, self.head)


def as_json(stored: Stored) -> bytes:
    return json.dumps(stored.result(), allow_nan=False).encode()


def as_csv(stored: Stored) -> bytes:
    return to_csv(Result(stored.result())).encode()


def _head(statuses: Statuses, job: JobRecord) -> Partials:
    state = statuses.of(job)
    provenance = state.model_dump(mode="json", include={"owner", "created", "started", "finished", "reason"})
    provenance |= {
        "job_id": job.id,
        "version": job.version,
        "engine_version": job.engine,
        "batches": job.folded,
        "sample_totals": job.totals,
    }
    return Partials(status=state, partials=[], cursor=job.folded, provenance=provenance)


def _folded_sums(ledger: Ledger, job_id: str) -> tuple[JobRecord, list[bytes]]:
    if (found := ledger.jobs.folded_sums(job_id)) is None:
        raise missing(job_id)
    return found


def _answer(
    ledger: Ledger | Settings, job_id: str, make: Callable[..., bytes], *options: Hashable
) -> tuple[JobRecord, bytes]:
    """Another process connects to Redis itself, so that large sums never pass through the API's."""
    ledger = Ledger(ledger) if isinstance(ledger, Settings) else ledger
    job, pieces = _folded_sums(ledger, job_id)
    if (spec := ledger.jobs.spec(job_id)) is None:
        raise missing(job_id)
    sums = Sums.from_json(json.loads(b"".join(pieces))) if pieces else None
    del pieces
    return job, make(Stored(spec, _head(Statuses(ledger), job), sums), *options)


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
    ledger = service.settings if large else service.ledger
    async with service.work.turn(request, user, large=large) as turn:
        if large:  # the job may have moved on during the wait
            job = await to_thread.run_sync(service.job, job.id, user)
        body: bytes | None = service.work.cache.get((_edition(job), make, options))
        if body is None:
            job, body = await turn.compute(_answer, ledger, job.id, make, *options)
            service.work.cache.put((_edition(job), make, options), body, len(body))
    return body


# The first batch, the one after the last, and their sums as JSON in pieces.
Part = tuple[int, int, list[bytes]]


def _from_cursor(ledger: Ledger, job_id: str, cursor: int) -> tuple[JobRecord, list[Part]]:
    if (found := ledger.jobs.partials(job_id, cursor)) is None:
        raise missing(job_id)
    return found[0], [(start, stop, [sums.encode()]) for start, stop, sums in found[1]]


async def _whole_fold(service: Context, user: User, job_id: str) -> tuple[JobRecord, list[Part]]:
    job = await to_thread.run_sync(service.job, job_id, user)
    if (pieces := service.work.cache.get((job.id, job.engine, job.folded))) is None:
        job, pieces = await to_thread.run_sync(_folded_sums, service.ledger, job.id)
        service.work.cache.put((job.id, job.engine, job.folded), pieces, sum(map(len, pieces)))
    return job, [(0, job.folded, pieces)] if pieces else []


async def partials_from(
    request: Request, service: Context, user: User, job_id: str, cursor: int
) -> list[bytes]:
    """The JSON of `Partials`, in pieces. The sums go out as they were stored."""
    job, _, sum_bytes = await to_thread.run_sync(service.job_with_sizes, job_id, user)
    large = sum_bytes > LARGE_SUMS and (cursor != job.folded or job.kept_as is not None)
    async with service.work.turn(request, user, large=large):
        if large:
            job, parts = await _whole_fold(service, user, job.id)
        else:
            job, parts = await to_thread.run_sync(_from_cursor, service.ledger, job.id, cursor)
    head = await to_thread.run_sync(_head, service.statuses, job)
    pieces = [head.model_dump_json(exclude={"partials"})[:-1].encode() + b',"partials":[']
    for index, (start, stop, sums) in enumerate(parts):
        pieces += [b'%s{"start":%d,"stop":%d,"sums":' % (b"," * bool(index), start, stop), *sums, b"}"]
    return [*pieces, b"]}"]
