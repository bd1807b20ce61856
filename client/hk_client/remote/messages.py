"""What the service answers. Unknown keys are ignored, so that an older client can read a newer service."""

from datetime import datetime
from typing import Any, Literal, get_args

from pydantic import BaseModel, Field

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
WorkerState = Literal["up", "failing", "stopping", "lost"]


class JobStatus(BaseModel):
    """Where a job stands."""

    id: str
    name: str | None
    owner: str
    method: str
    state: State
    reason: str | None = Field(description="Why the job ended as it did.")
    waiting: str | None = Field(description="Why nothing of the job is being computed just now.")
    samples: int = Field(description="Samples asked for, with extensions.")
    samples_done: int
    progress: float = Field(description="From 0 to 1.")
    seconds_left: float | None = Field(description="At the recent rate; null if unknown or ended.")
    created: datetime
    started: datetime | None
    finished: datetime | None
    kept_as: str | None = Field(
        default=None, description="The job that holds what an older engine had computed of this one."
    )

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


class JobPage(BaseModel):
    jobs: list[JobStatus]
    next: int | None = Field(description="The cursor of the next page; null on the last one.")


class Partial(BaseModel):
    """The sums of the batches from `start` to `stop` - 1."""

    start: int
    stop: int
    sums: dict[str, Any]


class Partials(BaseModel):
    """What a reader lacks. A part that starts at 0 replaces all that the reader has."""

    status: JobStatus
    partials: list[Partial]
    cursor: int = Field(description="Pass this next time.")
    provenance: dict[str, Any]


class WorkerStatus(BaseModel):
    """One `hk worker`, which computes up to `slots` batches at a time."""

    name: str
    host: str
    state: WorkerState
    slots: int
    busy: int
    engine_version: int
    version: str
    last_seen: datetime


class WorkerList(BaseModel):
    workers: list[WorkerStatus]


class User(BaseModel):
    name: str
    admin: bool
    open: bool = Field(default=False, description="The service has no accounts, and needs no token.")


class Problem(BaseModel):
    field: str = Field(description='A path such as "initial_state.q[0]"; empty for the whole body.')
    message: str


class Refusal(BaseModel):
    """The body of every error."""

    detail: str = Field(description="One line that names the cause.")
    problems: list[Problem] = []
    limit: str | None = Field(default=None, description="The setting whose limit was passed.")
