"""The sets of samples that a Herman–Kluk job needs."""

from hk_client.model import kinds
from hk_client.model.spec.controls import Sampling

from ..densities import DENSITIES
from ..densities.base import Request
from ..densities.control import with_control
from ..measures.base import Task
from ..observables import builder
from ..propagation.propagator import Tick
from ..system import System


def plan(sampling: Sampling, system: System, tick: Tick) -> list[Task]:
    observables = system.problem.observables
    tasks = [builder(o, "on_singles")(sampling, system, o) for o in observables if not o.traits.pairs]
    if kinds.DENSITIES[sampling.density].controlled:
        tasks = [with_control(task, sampling, system, tick) for task in tasks]
    if paired := [observable for observable in observables if observable.traits.pairs]:
        tasks += DENSITIES[sampling.density](Request(sampling, system, paired, tick))
    return tasks
