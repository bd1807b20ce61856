"""A job's record in the ledger."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, Json, field_validator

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


class NewJob(BaseModel):
    """All that the ledger takes from a spec. Making it is the dear part of a submission."""

    spec: str
    fields: dict[str, Any]
