"""How much of a batch a check may repeat. It follows from the spec and the batch's number, never a clock."""

from typing import NamedTuple


class Batch(NamedTuple):
    number: int
    size: int
    sample_seconds: float  # by the cost model

    def quota(self, share: float, least: int, *, phase: int = 0) -> int:
        """`share` of the batch on average, but `least` at a time: small batches take turns."""
        if share * self.size >= least:
            return int(share * self.size)
        period = round(least / (share * self.size))
        return least if (self.number - phase) % period == 0 else 0
