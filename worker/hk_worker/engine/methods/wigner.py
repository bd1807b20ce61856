"""The classical estimate needs one set of samples, from the Wigner function."""

from hk_client.model.spec.controls import Sampling

from ..measures.base import Task
from ..observables import classical
from ..propagation.propagator import Tick
from ..samplers.wigner import Wigner
from ..system import System


def plan(sampling: Sampling, system: System, tick: Tick) -> list[Task]:
    return [Task(Wigner(system.state), classical(system, system.problem.observables))]
