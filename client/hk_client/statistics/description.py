"""How a set of samples was drawn, and how its sums are to be read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

# What was summed: over pairs of trajectories, over single ones with their phases, over classical
# trajectories, or each trajectory's whole spectrum.
Integrand = Literal["pair", "complex", "classical", "spectrum"]


@dataclass(frozen=True)
class ChainSettings:
    """Of Hamiltonian Monte Carlo."""

    step: float
    length: int
    mass: float
    warm_up: int


@dataclass(frozen=True)
class MixtureWeights:
    """Of the flow-adapted density: a weight for the pairs that are close at each time, and for the rest."""

    times: list[float]
    weights: list[float]
    wide: float


@dataclass(frozen=True)
class WindowChoice:
    """A run of output times that has pairs of its own."""

    times: list[float]  # the first and the last
    density: str
    pairs: float  # for each of the job's samples
    shift: float = 0.0  # the share λ of the way to the saddle
    real_modes: int = 0  # the normal modes that stay on the real axis, with a wide density


@dataclass(frozen=True)
class Description:
    density: str
    estimator: Literal["crude", "weighted"] = "crude"
    reference: str | None = None  # the density ρ₁ of the weighted estimator
    optimal_for: str | None = None
    hmc: ChainSettings | None = None
    mixture: MixtureWeights | None = None
    block: int | None = None  # all pairs of so many trajectories y and z are used
    windows: list[WindowChoice] | None = None
    control_variate: str | None = None
    output_every: int | None = None  # steps between the times of a time average, if not the job's
    # The rest is for the assessment, and stays out of the result.
    integrand: Integrand | None = None
    unreliable: str | None = None  # why no error bar of these samples can be trusted
    tail_of: Literal["prefactor"] | None = None  # whose tail is watched, if not the integrand's

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def for_result(self) -> dict[str, Any]:
        return {key: value for key, value in self.to_json().items() if key not in _INTERNAL}

    @staticmethod
    def from_json(data: dict[str, Any]) -> Description:
        """A later release may describe more, which this one passes over."""
        known = {field.name: data[field.name] for field in fields(Description) if field.name in data}
        known |= {key: read(known[key]) for key, read in _NESTED.items() if key in known}
        return Description(**known)


_INTERNAL = ("integrand", "unreliable", "tail_of")
_NESTED: dict[str, Callable[[Any], Any]] = {
    "windows": lambda entries: [WindowChoice(**keys) for keys in entries],
    "hmc": lambda keys: ChainSettings(**keys),
    "mixture": lambda keys: MixtureWeights(**keys),
}
