"""A spectrum in the job's own units, with what is needed to judge its maxima."""

from collections.abc import Callable
from dataclasses import dataclass

from hk_client.statistics.document import Floats


@dataclass(frozen=True)
class LineShape:
    """What the window makes of one sharp level."""

    height: float  # of a line of unit weight
    fwhm: float
    profile: Callable[[Floats], Floats]  # at a distance from its centre, over its height
    ripple: Callable[[Floats], Floats]  # the envelope of its side lobes, likewise
    faintest: float  # the least weight that can be told from what the lines leave everywhere
    exact: bool = True  # a lone level has just this shape, so a wider peak holds several


@dataclass(frozen=True)
class Curve:
    energy: Floats  # evenly spaced
    intensity: Floats
    error: Floats
    line: LineShape
    sigmas: float  # by so many errors a maximum must stand out
    slope_bound: float  # on the error of d(intensity)/d(energy), for want of `scatter`
    scatter: Floats | None = None  # [group, energy]: deviations whose squares add up to the variance
    step_shift: Floats | None = None  # the intensity, less what it would be at a vanishing step
    step_seen: bool = False  # otherwise that may be all noise

    @property
    def spacing(self) -> float:
        return float(self.energy[1] - self.energy[0])
