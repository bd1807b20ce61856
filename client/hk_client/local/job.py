"""A job of this process: which batch comes next, and the fold of those that are done."""

import time
from datetime import UTC, datetime
from importlib.metadata import version
from typing import NamedTuple

from hk_client.model.spec import JobSpec
from hk_client.planning.batches import batch_size, total_samples
from hk_client.planning.review import announce
from hk_client.planning.version import ENGINE_VERSION
from hk_client.remote.assembly import with_ending
from hk_client.remote.messages import JobStatus, State
from hk_client.remote.typed_units import in_provenance, with_typed_units
from hk_client.result import Result
from hk_client.statistics.fold import fold_batches
from hk_client.statistics.report import build_result
from hk_client.statistics.sums import Sums


class Batch(NamedTuple):
    job: "LocalJob"
    number: int
    size: int


class LocalJob:
    def __init__(self, spec: JobSpec) -> None:
        self.spec = with_typed_units(spec.resolved())
        announce(self.spec)
        self.samples = total_samples(self.spec)
        self.state: State = "queued"
        self.reason = ""
        self.cause: BaseException | None = None  # of a failure in this process, for the traceback
        self.fraction = 0.0  # of the batch that reported last; a job of one batch has no other progress
        # One value, so that Ctrl-C cannot come between the count of batches and their sums.
        self._folded: tuple[int, Sums | None] = (0, None)
        self._early: dict[int, Sums] = {}
        self._issued = self._issued_samples = 0
        self._created = self._started = datetime.now(UTC)
        self._finished: datetime | None = None
        self._first_fold: tuple[float, int] | None = None

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def sums(self) -> Sums | None:
        return self._folded[1]

    @property
    def unfolded(self) -> int:
        """Batches that are being computed, or that wait for an earlier one."""
        return self._issued - self._folded[0]

    @property
    def has_batch(self) -> bool:
        return not self.ended and self._issued_samples < self.samples

    def next_batch(self) -> Batch:
        if self.state == "queued":
            self.state, self._started = "running", datetime.now(UTC)
        size = min(batch_size(self.spec, self._issued), self.samples - self._issued_samples)
        self._issued, self._issued_samples = self._issued + 1, self._issued_samples + size
        return Batch(self, self._issued - 1, size)

    def add(self, number: int, sums: Sums) -> None:
        self._early[number] = sums
        while not self.ended and (count := self._folded[0]) in self._early:
            folded = fold_batches(self.spec, self.sums, [self._early.pop(count)])
            self._folded = count + 1, folded.total
            self._first_fold = self._first_fold or (time.monotonic(), folded.total.samples)
            if folded.state:
                self.end(folded.state, folded.reason)

    def end(self, state: State, reason: str) -> None:
        if not self.ended:
            self.state, self.reason, self._finished = state, reason, datetime.now(UTC)

    def status(self) -> JobStatus:
        done, left = self.sums.samples if self.sums else 0, None
        # The first batch includes starting and compiling, so the rate is taken after it.
        if self._first_fold and not self.ended and done > self._first_fold[1]:
            since, before = self._first_fold
            left = (time.monotonic() - since) * (self.samples - done) / (done - before)
        progress = done / self.samples if self.spec.traits.sampled else self.fraction
        return JobStatus(
            id="",
            name=self.spec.name,
            owner="",
            method=self.spec.method,
            state=self.state,
            reason=self.reason or None,
            waiting=None,
            samples=self.samples,
            samples_done=done,
            progress=1.0 if self.state == "succeeded" else progress,
            seconds_left=left,
            created=self._created,
            started=self._started,
            finished=self._finished,
        )

    def result(self) -> Result:
        status = self.status()
        provenance = status.model_dump(mode="json", include={"created", "started", "finished", "reason"})
        provenance |= {
            "version": version("herman-kluk"),
            "engine_version": ENGINE_VERSION,
            "batches": self._folded[0],
            "sample_totals": [self.samples],
            **in_provenance(self.spec),
        }
        document = build_result(self.spec, self.sums, state=self.state, provenance=provenance)
        return Result(with_ending(document, status))
