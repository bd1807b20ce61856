"""A job's record in the ledger."""

import json
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, Json, field_validator

from hk_client.model.spec import JobSpec
from hk_client.planning.batches import ENGINE_VERSION, Cut, sample_seconds, total_samples
from hk_client.planning.estimates import setup_seconds, sum_bytes
from hk_client.remote.messages import State

MAX_WINDOW = 2048

# On Redis 7.2.4 the first release stored 100000000 as 1e+8.
Whole = Annotated[int, BeforeValidator(float)]


class JobRecord(BaseModel):
    """What Python reads of a job's hash. Times are milliseconds since 1970."""

    id: str
    serial: Whole
    owner: str
    name: str
    method: str
    engine: Whole
    version: str
    state: State
    reason: str
    samples: Whole
    totals: list[int]  # `samples` after the submission and after each extension
    done: Whole  # samples in the folded prefix
    folded: Whole  # batches in it
    running: Whole  # leases
    created: Whole
    started: Whole | None = None
    finished: Whole | None = None
    mark_time: Whole | None = None  # `done` was `mark_done` at this recent time
    mark_done: Whole = 0
    fraction: float = 0  # progress within the batch, for a job that has only one sample
    bars: Json[dict[str, str]] = Field(default_factory=dict)  # worker -> why it gets no more of this job
    sum_bytes: Whole | None = None  # of the folded sums; until there are any, an estimate
    paused: Whole | None = None  # the room in bytes that it waits for
    kept_as: str | None = None  # the job that has what an older engine computed of this one

    @field_validator("totals", mode="before")
    @classmethod
    def _split(cls, text: str) -> list[str]:
        return text.split()

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


def plan_fields(spec: JobSpec, version: str) -> dict[str, Any]:
    """What the scripts need to know to run the job on this release's engine."""
    cut = Cut.of(spec)
    return {
        "engine": ENGINE_VERSION,
        "version": version,
        "batch_sizes": json.dumps(cut.usual),
        "growth": json.dumps(cut.growth._asdict()),
        "sample_seconds": sample_seconds(spec),
        "setup_seconds": setup_seconds(spec, sample_seconds(spec)),
        "sum_bytes": sum_bytes(spec),
        "window": MAX_WINDOW,
    }


class NewJob(BaseModel):
    """All that the ledger takes from a spec. Making it is the dear part of a submission."""

    spec: str
    fields: dict[str, Any]

    @staticmethod
    def of(spec: JobSpec, version: str) -> "NewJob":
        samples = total_samples(spec)
        about = {"name": spec.name or "", "method": spec.method, "samples": samples, "totals": str(samples)}
        return NewJob(spec=json.dumps(spec.document(text=True)), fields=about | plan_fields(spec, version))
