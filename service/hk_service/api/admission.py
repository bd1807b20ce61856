"""What a request body and a spec must pass before anything is queued."""

import re
from collections.abc import Iterable

import numpy as np
from starlette.requests import ClientDisconnect, Request

from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec, parse_spec
from hk_client.planning.batches import batch_size, sample_seconds, total_samples
from hk_service.api.refusals import Refuse, invalid
from hk_service.settings import Settings

FORMATS = ("json", "yaml", "toml")
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def body_format(request: Request, allowed: Iterable[str] = FORMATS) -> str:
    """A page of another site can send a form or plain text without asking, but none of these."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in [f"application/{name}" for name in allowed]:
        raise Refuse(415, "send the header Content-Type: application/json")
    return kind.removeprefix("application/")


def _check_size(size: int, settings: Settings, format: str) -> int:
    # YAML and TOML are parsed in Python, which is this much slower.
    most = settings.max_body_bytes // (1 if format == "json" else 16)
    if size > most:
        detail = f"a {format.upper()} body may have {most} bytes at most (limit max_body_bytes)"
        raise Refuse(413, detail, limit="max_body_bytes")
    return size


def announced_size(request: Request, settings: Settings, format: str) -> int:
    return _check_size(int(request.headers.get("content-length", 0)), settings, format)


async def read_body(request: Request, settings: Settings, format: str) -> bytes:
    announced_size(request, settings, format)
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            _check_size(len(body), settings, format)
    except ClientDisconnect:
        raise invalid("", "the body was cut short") from None
    return bytes(body)


def _nesting(body: bytes) -> int:
    marks = np.frombuffer(_STRING.sub(b"", body), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def check_limit(settings: Settings, limit: str, field: str, value: float, what: str) -> None:
    if value > (most := getattr(settings, limit)):
        message = f"{value:.15g} {what}, and this service allows {most:.15g} (limit {limit})"
        raise invalid(field, message, limit=limit)


def admit(body: bytes, format: str, settings: Settings) -> tuple[JobSpec, Problem]:
    """The resolved spec. A large formula takes up to a second, so call this off the event loop."""
    check_limit(settings, "max_nesting", "", _nesting(body), "levels of nesting in the body")
    spec = parse_spec(body, format).resolved()
    check_limit(settings, "max_dimension", "initial_state", spec.dimension, "dimensions")
    check_limit(settings, "max_steps", "time.end", spec.time.steps, "steps")
    check_limit(settings, "max_samples", "sampling.samples", total_samples(spec), "samples")
    problem = spec.problem()
    what = "output numbers (times × grid points, over all observables)"
    check_limit(settings, "max_output_size", "time.output_every", problem.output_size, what)
    smallest = min(batch_size(spec, 0), total_samples(spec)) * sample_seconds(spec)
    check_limit(
        settings, "max_batch_seconds", "time.end", round(smallest, 3), "seconds for the smallest batch"
    )
    return spec, problem
