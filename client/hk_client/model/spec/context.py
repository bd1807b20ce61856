"""What the readers of single values know of the job that is being read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from hk_client.model.units import Dimension


class Quantity(NamedTuple):
    """A number as it was typed. The dimension is the one that its key expects, or None if any will do."""

    number: float
    unit: str
    dimension: Dimension | None
    path: str = ""


@dataclass(frozen=True)
class Reading:
    units_allowed: bool = True  # Units take ħ = 1.
    unit_masses: bool = True  # Where every mass is 1, the coordinates may be mass-weighted ones.
    parameters: frozenset[str] = frozenset()  # The potential's, which observables may use.
    own_lengths: bool = False  # A force field counts the coordinates in a unit of its own.
    seen: list[Quantity] = field(default_factory=list)


_CURRENT: ContextVar[Reading | None] = ContextVar("reading", default=None)


def current() -> Reading:
    return _CURRENT.get() or Reading()


@contextmanager
def reading(context: Reading) -> Iterator[Reading]:
    token = _CURRENT.set(context)
    try:
        yield context
    finally:
        _CURRENT.reset(token)
