"""What the builder of a density of pairs is given, and the choice of the estimator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling

from ..measures.base import Measure, Task
from ..measures.expectations import Expectations
from ..observables import on_pairs
from ..propagation.propagator import Tick
from ..samplers.base import Sampler
from ..samplers.husimi import Husimi
from ..samplers.near_pairs import NearPairs
from ..system import System

SET_UP, BATCH = 0, 1


def random_stream(sampling: Sampling, *key: int) -> np.random.Generator:
    """The key begins with SET_UP, for a pilot or a tuning, or with BATCH."""
    return np.random.Generator(np.random.PCG64DXSM(np.random.SeedSequence(sampling.seed, spawn_key=key)))


class Request(NamedTuple):
    sampling: Sampling
    system: System
    observables: Sequence[Observable]  # those that are integrals over pairs
    tick: Tick

    def task(self, sampler: Sampler, measure: Measure | None = None, unreliable: str | None = None) -> Task:
        """With the estimator that was asked for, or the weighted one if the density's constant is unknown."""
        name, state = self.sampling.reference, self.system.state
        if self.sampling.estimator == "weighted" or not sampler.normalized:
            reference = NearPairs(state) if name == "optimal" else Husimi(state, name, sides=2)
            sampler = sampler.weighted(name, reference.log_density)
        return Task(sampler, measure or on_pairs(Expectations(self.system, self.observables)), unreliable)
