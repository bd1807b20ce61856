"""What a sampler delivers, and the weights that follow from its density."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hk_client.statistics.description import Description

from ..propagation.propagator import Tick
from ..states import InitialState

LogDensity = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Proposal:
    """Samples as a sampler makes them."""

    points: np.ndarray  # [side, q and p, sample]; a pair has the sides y and z
    log_density: np.ndarray  # up to a constant, if the sampler is not `normalized`
    unit: int = 1  # so many samples in a row depend on each other
    totals: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Draw:
    """Samples with all that the estimator needs."""

    points: np.ndarray
    log_factor: np.ndarray  # log(f₀/ρ), complex
    weight: np.ndarray  # the estimator's W = ρ₁/ρ
    probability: np.ndarray  # the share of the state that a sample stands for: ρ_H/ρ
    unit: int = 1
    totals: dict[str, np.ndarray] = field(default_factory=dict)
    origin: np.ndarray | None = None  # [row, sample]: what a measure must know of how a sample came about
    size: int = 1  # an entry of a block of trajectories stands for so many samples
    window: slice = field(default_factory=lambda: slice(None))  # the output times that the samples serve

    def part(self, chosen: slice | np.ndarray) -> Draw:
        arrays = (self.points, self.log_factor, self.weight, self.probability)
        points, log_factor, weight, probability = (array[..., chosen] for array in arrays)
        origin = None if self.origin is None else self.origin[:, chosen]
        return Draw(points, log_factor, weight, probability, self.unit, {}, origin, self.size, self.window)


class Sampler(ABC):
    normalized = True

    def __init__(self, state: InitialState, description: Description) -> None:
        self.state, self._description = state, description
        self._reference: LogDensity | None = None

    @property
    def description(self) -> Description:
        return self._description

    def weighted(self, name: str, reference: LogDensity) -> Self:
        """The same density, for the weighted estimator with ρ₁ = `reference`."""
        other = copy.copy(self)
        other._reference = reference
        other._description = replace(self._description, estimator="weighted", reference=name)
        return other

    @abstractmethod
    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal: ...

    def draw(self, rng: np.random.Generator, count: int, tick: Tick) -> Draw:
        return self.weigh(self.propose(rng, count, tick))

    def weigh(self, proposal: Proposal) -> Draw:
        points, log_density = proposal.points, proposal.log_density
        log_f = log_initial_factor(self.state, points)
        weight = (
            np.ones(len(log_f)) if self._reference is None else np.exp(self._reference(points) - log_density)
        )
        state = self.state
        log_husimi = 2 * log_f.real if state.pure else state.envelope(2, len(points)).log_density(points)
        probability = np.exp(log_husimi - log_density)
        return Draw(points, log_f - log_density, weight, probability, proposal.unit, proposal.totals)


def log_initial_factor(state: InitialState, points: np.ndarray) -> np.ndarray:
    """log f₀: ⟨g_z|ρ|g_y⟩ for a pair, and ⟨g_z|ψ₀⟩ for a single trajectory."""
    if len(points) == 2 and not state.pure:
        return state.log_pair(points)
    *others, z = (state.log_overlap(side) for side in points)
    return z + sum(y.conj() for y in others)
