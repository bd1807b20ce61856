"""The one fold of a job's batches. The service's workers and `hk_client.run` both come through here."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from hk_client.model.spec import JobSpec
from hk_client.planning.batches import total_samples
from hk_client.statistics.sums import Sums, merge
from hk_client.statistics.verdict import review


class Folded(NamedTuple):
    total: Sums
    batches: int  # how many of the offered batches it took
    state: Literal["", "succeeded", "failed"]  # empty while the job goes on
    reason: str


def fold_batches(spec: JobSpec, total: Sums | None, batches: Iterable[Sums]) -> Folded:
    """Add the next batches in order, and review after each, so that timing cannot move the job's end."""
    count = 0
    for count, batch in enumerate(batches, 1):
        total = batch if total is None else merge(total, batch)
        complete = total.samples >= total_samples(spec)
        if verdict := review(spec, total, complete=complete):
            return Folded(total, count, verdict.state, verdict.reason)
        if complete:
            return Folded(total, count, "succeeded", "")
    if total is None:
        raise ValueError("there is no batch to fold")
    return Folded(total, count, "", "")
