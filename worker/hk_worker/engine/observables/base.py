"""What the engine must know of a kind of observable."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.model import kinds
from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling

from ..exact.measurement import Snapshot
from ..measures.base import Task
from ..measures.classical import Classical
from ..measures.expectations import Expectations
from ..samplers.base import Sampler
from ..samplers.husimi import Husimi
from ..system import System
from ..thawed.averages import Measure, Setting


@dataclass(frozen=True)
class Builders:
    """One function for each way of computing the observable; None where there is no such way."""

    on_pairs: Callable[[Expectations, Observable], None] | None = None  # adds its calls to the measure
    on_singles: Callable[[Sampling, System, Observable], Task] | None = None  # has samples of its own
    classical: Callable[[Classical, Observable], None] | None = None
    on_grid: Callable[[Snapshot, Observable], Any] | None = None
    on_packets: Callable[[Setting, Observable], Measure] | None = None  # for the thawed Gaussian
    # With `on_pairs`: each set of directions [direction, q and p] along which the symbol may vary faster than
    # a frozen Gaussian. Pairs that are far apart across such a direction still count.
    sharp_along: Callable[[System, Observable], list[np.ndarray]] | None = None


def single_sampler(sampling: Sampling, system: System, default: str, *, smooth: bool = False) -> Sampler:
    """For an integral over single trajectories. A density of pairs leaves the choice to `default`."""
    density = sampling.density if kinds.DENSITIES[sampling.density].singles else default
    sampler = Husimi(system.state, density, sides=1, smooth=smooth)
    if sampling.estimator == "weighted" or not sampler.normalized:
        return sampler.weighted("husimi", Husimi(system.state, "husimi", sides=1).log_density)
    return sampler
