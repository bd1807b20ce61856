"""The densities of pairs that need no tuning."""

from ..measures.base import Task
from ..samplers.flow_adapted import FlowAdapted, spread_steps
from ..samplers.husimi import INFINITE_VARIANCE, Husimi
from .base import Request


def husimi(request: Request) -> list[Task]:
    return [request.task(Husimi(request.system.state, "husimi", sides=2), unreliable=INFINITE_VARIANCE)]


def sqrt_husimi(request: Request) -> list[Task]:
    return [request.task(Husimi(request.system.state, "sqrt_husimi", sides=2))]


def flow_adapted(request: Request) -> list[Task]:
    return [request.task(FlowAdapted(request.system, spread_steps(request.system)))]
