"""A job spec as plain numbers: all that the engine reads, besides `spec.sampling`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hk_client.model import kinds
from hk_client.model.display import Display
from hk_client.model.formula.nodes import Node
from hk_client.model.oscillator import Oscillator

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Plugin:
    """A potential that a package on the workers has registered."""

    name: str
    parameters: dict[str, Any]
    seconds_per_point: float | None = None  # None where nobody has said


@dataclass(frozen=True, eq=False)
class State:
    """ψ₀ = Σₖ cₖ gₖ, with gₖ(x) ∝ exp(−(x − qₖ)ᵀ Γ (x − qₖ)/2ε + i pₖ·(x − qₖ)/ε) and ‖gₖ‖ = ‖ψ₀‖ = 1.

    A Hermite state has one term, times Πⱼ Hₙ(√(Γⱼⱼ/ε) (xⱼ − qⱼ)) / √(2ⁿ n!) with n = quanta[j].
    With a temperature, the state is the thermal one of `Problem.oscillator`, whose ground state is ψ₀.
    """

    kind: Literal["gaussian", "hermite", "superposition"]
    width: Array  # (D, D)
    coefficients: NDArray[np.complex128]  # (K,)
    q: Array  # (K, D)
    p: Array  # (K, D)
    quanta: NDArray[np.int64]  # (D,)
    temperature: Array | None = None  # (D,), kT; None for a pure state


@dataclass(frozen=True, eq=False)
class Observable:
    """One output. Kind "symbol" is the Weyl symbol `symbol` (None: zero), plus V if `with_potential`."""

    name: str
    kind: str  # a key of kinds.OBSERVABLES
    unit: str = ""
    symbol: Node | None = None
    with_potential: bool = False
    axes: dict[str, Array] = field(default_factory=dict)
    coordinate: int | None = None  # of a density, from 0
    normal: Array | None = None  # beyond_plane is the probability that normal·q > offset
    offset: float | None = None
    operator: Node | None = None  # the polynomial A of a correlation or an autocorrelation; None is 1
    kind_of_b: str | None = None  # a correlation's fields above are those of its B, which is of this kind

    @property
    def at_time_t(self) -> Observable:
        """B for the correlation Tr[ρ A B(t)], under the same name. Any other observable is itself."""
        return replace(self, kind=self.kind_of_b, operator=None, kind_of_b=None) if self.kind_of_b else self

    @property
    def traits(self) -> kinds.ObservableKind:
        return kinds.OBSERVABLES[self.kind]

    @property
    def grid_shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())


@dataclass(frozen=True, eq=False)
class Problem:
    dimension: int
    epsilon: float
    masses: Array  # (D,)
    frozen_width: Array  # (D, D)
    potential: Node | Plugin
    state: State
    step: float
    steps: int
    output_every: int
    integrator: str
    observables: tuple[Observable, ...]
    notes: tuple[str, ...] = ()
    time_unit: str = ""
    display: Display = field(default_factory=Display)  # the units for messages
    floor: float | None = None  # a trajectory whose potential energy falls below this has escaped

    @cached_property
    def oscillator(self) -> Oscillator:
        return Oscillator.of(self.state.width, self.masses, self.epsilon, self.state.temperature)

    @property
    def fractions(self) -> tuple[float, ...]:
        """Of a step, for each stage of the integrator."""
        return kinds.INTEGRATORS[self.integrator].fractions

    def refined(self, divisor: int) -> Problem:
        """The same job and output times, at a step that is so many times shorter."""
        steps, every = self.steps * divisor, self.output_every * divisor
        return replace(self, step=self.step / divisor, steps=steps, output_every=every)

    @property
    def output_steps(self) -> NDArray[np.int64]:
        """0, every, 2·every, …, and always `steps` last."""
        return np.append(np.arange(0, self.steps, self.output_every, dtype=np.int64), self.steps)

    @property
    def times(self) -> Array:
        return self.step * self.output_steps.astype(np.float64)

    @property
    def output_size(self) -> int:
        """The numbers in one output field: the sum over observables of times × grid points."""
        times = -(-self.steps // self.output_every) + 1
        return sum(
            int(np.prod(observable.grid_shape)) * (times if observable.traits.timed else 1)
            for observable in self.observables
        )
