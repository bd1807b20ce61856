"""The builder of each density in `hk_client.model.kinds`: the sets of pairs that serve some observables."""

from collections.abc import Callable

from ..measures.base import Task
from . import auto, fixed, optimal
from .base import Request

DENSITIES: dict[str, Callable[[Request], list[Task]]] = {
    "auto": auto.auto,
    "saddle": auto.saddle,
    "husimi": fixed.husimi,
    "sqrt_husimi": fixed.sqrt_husimi,
    "optimal": optimal.optimal,
    "flow_adapted": fixed.flow_adapted,
}
