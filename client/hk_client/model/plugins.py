"""What a potential plugin declares about itself: what it can compute, and what a point costs.

Both are attributes of the callable that its entry point names, so that a plugin need not import this package.
"""

import math
from importlib.metadata import entry_points
from typing import Any, NamedTuple

GROUP = "herman_kluk.potentials"
QUANTITIES = ("value", "gradient", "hessian")  # by the order of the derivative


class Declaration(NamedTuple):
    # The highest derivative that it computes. None: it always returns all three, and is not told which count.
    order: int | None = None
    seconds_per_point: float | None = None

    def lacks(self, order: int) -> str | None:
        """The first quantity up to this order that the plugin cannot compute."""
        return QUANTITIES[self.order + 1] if self.order is not None and order > self.order else None


def declared_by(factory: Any, dimension: int) -> Declaration:
    """Raises ValueError for a declaration that makes no sense."""
    computes, seconds = getattr(factory, "computes", None), getattr(factory, "seconds_per_point", None)
    if computes is not None and not (computes and set(computes) == set(QUANTITIES[: len(computes)])):
        raise ValueError(f"`computes` must be {QUANTITIES} or a beginning of that, and is {computes!r}")
    seconds = seconds(dimension) if callable(seconds) else seconds
    if seconds is not None and not 0 < seconds < math.inf:
        raise ValueError(f"`seconds_per_point` must be a positive number, and is {seconds!r}")
    return Declaration(None if computes is None else len(computes) - 1, seconds and float(seconds))


def installed_declaration(name: str, dimension: int) -> Declaration:
    """An empty one if the plugin is missing or broken. The worker that loads it says what is wrong."""
    try:
        return declared_by(entry_points(group=GROUP)[name].load(), dimension)
    except Exception:
        return Declaration()
