"""A job's potential, state and propagators, set up once and shared by its measures and samplers."""

import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import Expansion, expand
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Observable, Plugin, Problem
from hk_client.planning.cost import averaged_by_sampling
from hk_client.planning.kernels import chunk_size

from .matrix_elements.quadrature import Remainder
from .plugins import PluginPotential
from .potentials import FormulaPotential, Potential
from .propagation.choice import Carry, make_propagator
from .propagation.propagator import Propagator
from .states import InitialState, initial_state
from .vector.graph import LANES


class System:
    def __init__(self, problem: Problem) -> None:
        self.problem, size = problem, problem.dimension
        self.potential: Potential
        if isinstance(problem.potential, Plugin):
            self.potential = plugin = PluginPotential(problem.potential, size)
            self.problem = replace(problem, potential=plugin.priced)
            plugin.check(problem)
        else:
            self.potential = FormulaPotential(problem.potential, size)
        self.chunk = chunk_size(problem)
        self.other_bytes = 0  # of samplers' buffers
        self._propagators: dict[tuple[Carry, int], Propagator] = {}
        self._expansions: dict[Node, Expansion] = {}
        self._remainders: dict[Node | None, list[Remainder]] = {}

    def with_problem(self, problem: Problem) -> "System":
        """For other steps or outputs. It shares the potential, the state and all the machine code."""
        other = copy.copy(self)
        other.problem, other.state, other.other_bytes, other._propagators = problem, self.state, 0, {}
        return other

    @cached_property
    def state(self) -> InitialState:
        return initial_state(self.problem)

    def propagator(self, carry: Carry, sides: int, most_times: int = 1 << 30) -> Propagator:
        known = self._propagators.get((carry, sides))
        if known is None or len(known.frames) > most_times:
            known = make_propagator(
                self.problem, self.potential, carry, sides * self.chunk, most_times, self._probes
            )
            self._propagators[carry, sides] = known
        return known

    def _probes(self) -> np.ndarray:
        """Typical starting points, the same for every seed."""
        return self.state.terms(1, self.state.spread).draw(np.random.default_rng(0), LANES)

    @property
    def buffer_bytes(self) -> int:
        return self.other_bytes + sum(
            propagator.state.nbytes + propagator.frames.nbytes for propagator in self._propagators.values()
        )

    def symbols(self, observable: Observable) -> list[Node]:
        """The formulas whose sum is the observable, but for a plugin's potential."""
        parts = [observable.symbol, self.problem.potential if observable.with_potential else None]
        return [part for part in parts if part is not None and not isinstance(part, Plugin)]

    def expansion(self, node: Node) -> Expansion:
        if node not in self._expansions:
            self._expansions[node] = expand(node)
        return self._expansions[node]

    def remainders(self, observable: Observable) -> list[Remainder]:
        """The observable's terms that need quadrature. Observables that share a term share the object."""
        found = []
        for node in self.symbols(observable):
            if node not in self._remainders:
                self._remainders[node] = [
                    Remainder(partial(self._term, rest.node, rest.coordinates), rest.coordinates, rest.text)
                    for rest in self.expansion(node).rest
                ]
            found += self._remainders[node]
        if observable.with_potential and isinstance(potential := self.potential, PluginPotential):
            plugin, size = potential.priced, self.problem.dimension
            derivatives = potential.evaluate if averaged_by_sampling(plugin, size) else None
            found.append(Remainder(potential.values, tuple(range(size)), plugin.name, derivatives))
        return found

    def _term(self, node: Node, coordinates: tuple[int, ...], q: np.ndarray) -> np.ndarray:
        return evaluate(node, dict(zip(coordinates, q, strict=True)))

    def has_closed_form(self, observable: Observable) -> bool:
        return observable.kind in ("norm", "symbol") and not self.remainders(observable)
