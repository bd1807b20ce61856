"""The observables of a wave on a grid."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import expansion_budget
from hk_client.model.formula.nodes import Node, show, variables
from hk_client.model.formula.ordering import Product, products
from hk_client.model.problem import Array, Problem
from hk_worker.engine.errors import EngineError
from hk_worker.engine.exact.grid import Grid, Wave, probabilities, to_momentum, to_position

_SMALL_TABLE = 4096  # points; evaluating a formula on so few is mostly overhead


def ordered_symbols(problem: Problem) -> dict[str, list[Product]]:
    return {o.name: products(o.symbol, expansion_budget()) if o.symbol else [] for o in problem.observables}


def _denoised(wave: Wave) -> Array:
    """Without the rounding noise far from the packet, which a steep function would magnify."""
    density = probabilities(wave)
    density[density < 1e-28] = 0
    return density


class Acted(NamedTuple):
    """Aψ₀ = norm · initial, and the wave that `initial` has become."""

    norm: float
    initial: Wave
    wave: Wave


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A wave at one time. `initial` and `potential` are on its grid."""

    wave: Wave
    grid: Grid
    initial: Wave
    potential: Array
    symbols: dict[str, list[Product]]
    acted: Mapping[Node, Acted] = field(default_factory=dict)  # for each operator A at time 0
    level_phase: complex = 1.0  # exp(i(E − E₀)t/ε), for a thermal state's level of the energy E
    tables: dict[Product, Array] = field(
        default_factory=dict
    )  # of small functions; a run's snapshots share it

    @cached_property
    def density(self) -> Array:
        return _denoised(self.wave)

    @cached_property
    def transform(self) -> Wave:
        return to_momentum(self.wave)

    def weyl(self, product: Product) -> float:
        """⟨Op(f(q) pⁿ)⟩ = 2^−|n| Σₖ C(n, k) ⟨pᵏψ| f |pⁿ⁻ᵏψ⟩ (McCoy), and the same with q and p swapped."""
        function = self.function(product)
        if not product.indices:
            return float((function * self.probabilities(product.kind)).sum())
        powers, total = Counter(product.indices), 0.0
        for lower in itertools.product(*(range(n + 1) for n in powers.values())):
            left = Counter(dict(zip(powers, lower, strict=True)))
            overlap = self.applied(product.kind, left).conj()
            overlap *= self.applied(product.kind, powers - left)
            total += (
                math.prod(math.comb(powers[j], left[j]) for j in powers) * (function * overlap.real).sum()
            )
        return total / 2 ** len(product.indices)

    def probabilities(self, kind: str) -> Array:
        return self.density if kind == "q" else _denoised(self.transform)

    def function(self, product: Product) -> Array:
        if (known := self.tables.get(product)) is not None:
            return known
        axes = self.grid.positions if product.kind == "q" else self.grid.momenta
        held = {variable.index: axes[variable.index] for variable in variables(product.function)}
        values = evaluate(product.function, held, held)
        undefined = ~np.isfinite(values)
        if undefined.any():
            if self.probabilities(product.kind).sum(where=undefined) > 1e-9:
                raise EngineError(f"{show(product.function)[:120]} is not finite everywhere in the packet")
            values[undefined] = 0
        elif values.size <= _SMALL_TABLE:
            self.tables[product] = values
        return values

    def applied(self, kind: str, powers: Counter[int]) -> Wave:
        """The other kind's variables to these powers, applied to ψ, in the representation of `kind`."""
        axes = self.grid.momenta if kind == "q" else self.grid.positions
        wave = (self.transform if kind == "q" else self.wave).copy()
        for j, n in powers.items():
            wave *= axes[j] ** n
        return (to_position if kind == "q" else to_momentum)(wave, overwrite=True)

    def acted_on(self, operator: list[Product]) -> Acted:
        wave = np.zeros_like(self.wave)
        for product in operator:
            wave += self._times(product)
        norm = float(np.linalg.norm(wave))
        wave /= norm or 1.0
        return Acted(norm, wave, wave)

    def _times(self, product: Product) -> Wave:
        """Op(f(q) pⁿ)ψ = 2^−|n| Σₖ C(n, k) pᵏ f pⁿ⁻ᵏ ψ, and the same with q and p swapped."""
        in_q = product.kind == "q"
        axes, across = (self.grid.momenta, to_momentum) if in_q else (self.grid.positions, to_position)
        function, powers = self.function(product), Counter(product.indices)
        total = np.zeros_like(self.wave)
        for lower in itertools.product(*(range(n + 1) for n in powers.values())):
            left = Counter(dict(zip(powers, lower, strict=True)))
            term = across(function * self.applied(product.kind, powers - left), overwrite=True)
            total += term * math.prod(math.comb(powers[j], k) * axes[j] ** k for j, k in left.items())
        return (to_position(total) if in_q else total) / 2 ** len(product.indices)
