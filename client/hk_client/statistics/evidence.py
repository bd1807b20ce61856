"""What a check is given, and what it gives back."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from hk_client.model.problem import Observable
from hk_client.model.spec import JobSpec
from hk_client.statistics.curves import sampled_curves, solved_curves
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.sums import Sums

Source = Literal["sampling", "step", "grid", "method"]

# An error that is a smaller share of its curve than this gets no warning.
NOTICEABLE = 0.01


class Finding(NamedTuple):
    """The warning is `text` and then `advice`. Both are whole sentences."""

    topic: str  # of several findings on one topic, the earliest speaks
    source: Source
    text: str
    advice: str
    at: int = 0  # the first output time that it bears on
    distrust: bool = False  # no error bar holds from then on
    share: float = 0.0  # the error's size against its curve's, where that is known
    warn: bool = True  # otherwise only the verdict may speak of it
    unmet: tuple[str, ...] = ()  # observables that meet no target, though their error bars hold


class Evidence:
    """A job's sums and what follows from them.

    `trusted` counts the leading output times that the checks so far have left trusted.
    """

    def __init__(self, spec: JobSpec, sums: Sums) -> None:
        self.spec, self.sums, self.problem = spec, sums, spec.problem()
        self.estimates = {stream: Estimates(stream) for stream in sums.streams}
        self.curves = (
            solved_curves(self.problem, sums)
            if sums.solution
            else sampled_curves(self.problem, self.estimates)
        )
        self.times = self.problem.times
        self.trusted = len(self.times)

    @property
    def refereed(self) -> list[str]:
        """The sampled observables whose exact values the engine has found too."""
        return [name for name, c in self.curves.items() if c.stream and f"exact {name}" in c.stream.maxima]

    def time(self, at: int) -> str:
        """An output time in the user's unit."""
        return self.problem.display.show("time", float(self.times[at]))

    def amount(self, number: float, observable: Observable) -> str:
        """An error of this observable, to two digits, in the user's unit."""
        divisor, unit = self.problem.display.convert(observable.unit)
        return f"{number / divisor:.2g}" + (f" {unit}" if unit != observable.unit else "")

    def other_density(self) -> list[str]:
        """Advice on the density of pairs, unless the best is in use."""
        open_to_choice = self.spec.traits.takes_density and self.spec.sampling.density != "auto"
        return ["the density auto"] if open_to_choice else []


def either(options: Iterable[str]) -> str:
    """The options as in: a, b or c."""
    *others, last = options
    return f"{', '.join(others)} or {last}" if others else last
