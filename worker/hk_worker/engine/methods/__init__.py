"""The builder of each method in `hk_client.model.kinds`."""

from collections.abc import Callable

from hk_client.model.spec import JobSpec
from hk_client.statistics.sums import Sums

from . import exact, herman_kluk, thawed, wigner
from .sampled import Sampled

# From the spec, a batch's number and size, and a function that is told the progress, to the batch's sums.
Method = Callable[[JobSpec, int, int, Callable[[float], None]], Sums]

METHODS: dict[str, Method] = {
    "herman_kluk": Sampled(herman_kluk.plan, quantum=True),
    "wigner": Sampled(wigner.plan, quantum=False),
    "exact": exact.run_batch,
    "thawed": thawed.run_batch,
}
