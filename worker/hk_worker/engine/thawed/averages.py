"""Tr[ρ A B(t)] over the packet's Wigner function, which is a Gaussian. An expectation value has A = 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from math import factorial
from typing import Any, TypeVar

import numpy as np
import scipy
from numpy.polynomial import hermite_e

from hk_client.model.formula.build import literal
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import Rest
from hk_client.model.formula.nodes import Node, variables
from hk_client.model.problem import Observable, Plugin, Problem

from .cubature import Integrand, normal_average
from .moments import Symbol, average, products
from .packets import Packets, Tick, initial_matrices, start
from .surface import Surface

ROUNDING = 1e-15

# From the packets to an observable's values and their errors, as [time, point] or [time].
Measure = Callable[[Packets], tuple[np.ndarray, np.ndarray]]
T = TypeVar("T")


@dataclass
class Setting:
    """What the measures of one job share."""

    problem: Problem
    surface: Surface
    tick: Tick
    _latest: dict[Any, tuple[Packets, Any]] = field(default_factory=dict)

    def shared(self, compute: Callable[[Packets], T], packets: Packets) -> T:
        """`compute(packets)`, worked out once for all the observables that ask."""
        if compute not in self._latest or self._latest[compute][0] is not packets:
            self._latest[compute] = packets, compute(packets)
        return self._latest[compute][1]


def operator_of(observable: Observable, problem: Problem) -> Symbol:
    return Symbol([literal(1) if observable.operator is None else observable.operator], problem)


class Joint:
    """The forms of A at time 0, then some forms at time t.

    A form is its mean plus (w̄·a + w·a†)/√2. So cov = Σ (n + 1/2) Re w̄w′, and where A's form stands before one
    at time t, their commutator adds (i/2) Im w̄·w′.
    """

    def __init__(self, packets: Packets, operator: Symbol, offsets: Any, slopes: np.ndarray) -> None:
        problem, count = packets.problem, len(packets.times)
        self._operator, self._early = operator, len(operator.offsets)
        self._variances, root = problem.oscillator.occupations + 0.5, np.sqrt(problem.epsilon)
        by_q, by_p = np.hsplit(slopes, 2)
        late = root * (by_q @ packets.Q + (by_p @ packets.P if by_p.any() else 0.0))
        early = root * operator.slopes @ np.vstack(initial_matrices(problem)) if self._early else late[0, :0]
        self._w = np.concatenate([np.broadcast_to(early, (count, *early.shape)), late], axis=1)
        moved = offsets + packets.displacement @ slopes.T
        self.means = np.hstack([np.broadcast_to(operator.offsets, (count, self._early)), moved]).T

    def covariance(self, i: int, j: int) -> np.ndarray:
        product = self._w[:, i].conj() * self._w[:, j]
        symmetric = product.real @ self._variances
        return symmetric + 0.5j * product.imag.sum(axis=1) if i < self._early <= j else symmetric

    def given(self, time: int) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], Any]]:
        """The later forms as mean + root·s with a standard normal s, and A's mean given s[:, point]."""
        w, early, spread = self._w[time], self._early, np.sqrt(self._variances)
        axes, triangle = np.linalg.qr(np.hstack([w[early:].real * spread, w[early:].imag * spread]).T)
        real, imag = np.vsplit(axes, 2)
        product = w[:early].conj()[:, :, None] * ((real + 1j * imag) / spread[:, None])
        slopes = (product.real * self._variances[:, None] + 0.5j * product.imag).sum(axis=1)

        def remaining(i: int, j: int) -> complex:
            return (w[i].conj() * w[j]).real @ self._variances - slopes[i] @ slopes[j]

        def mean_of_a(s: np.ndarray) -> Any:
            return average(self._operator.terms, self.means[:early, time, None] + slopes @ s, remaining)[0]

        return self.means[early:, time], triangle.T, mean_of_a


def symbol(setting: Setting, observable: Observable) -> Measure:
    problem, operator = setting.problem, operator_of(observable, setting.problem)
    parts = [observable.symbol, problem.potential if observable.with_potential else None]
    formula = Symbol([part for part in parts if part is not None and not isinstance(part, Plugin)], problem)
    integrands = [_integrand(rest, problem.dimension) for rest in formula.rest]
    if setting.surface.rest is not None and isinstance(parts[1], Plugin):
        integrands.append(Integrand(setting.surface.rest.values, tuple(range(problem.dimension))))
    return _of_formula(setting, operator, formula, integrands)


def norm(setting: Setting, observable: Observable) -> Measure:
    problem = setting.problem
    return _of_formula(setting, operator_of(observable, problem), Symbol([literal(1)], problem), [])


def _of_formula(setting: Setting, operator: Symbol, formula: Symbol, integrands: list[Integrand]) -> Measure:
    terms, problem = products(operator, formula), setting.problem
    identity = np.eye(2 * problem.dimension)
    centre = start(problem)

    def measure(packets: Packets) -> tuple[np.ndarray, np.ndarray]:
        joint, count = Joint(packets, operator, formula.offsets, formula.slopes), len(packets.times)
        closed, size = average(terms, joint.means, joint.covariance)
        value, error = np.zeros(count, complex) + closed, np.zeros(count) + 10 * ROUNDING * size
        for integrand in integrands:
            places = list(integrand.places)
            joint = Joint(packets, operator, centre[places], identity[places])
            for time in range(count):
                found, doubt = normal_average(integrand, *joint.given(time), setting.tick)
                value[time] += found
                error[time] += doubt
        return value, error

    return measure


def _integrand(rest: Rest, dimension: int) -> Integrand:
    node: Node = rest.node
    places = sorted(v.index + dimension * (v.kind == "p") for v in variables(node))

    def function(points: np.ndarray) -> np.ndarray:
        rows = dict(zip(places, points, strict=True))
        return evaluate(node, rows, {place - dimension: row for place, row in rows.items()})

    return Integrand(function, tuple(places))


def _along(
    setting: Setting, observable: Observable, direction: np.ndarray
) -> Callable[[Packets], tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The parts of direction·q = mean + spread·s, and c[n, time] of A's mean given s, Σ cₙ Heₙ(s)."""
    problem, operator = setting.problem, operator_of(observable, setting.problem)
    slopes, degree = np.append(direction, 0 * direction)[None], operator.degree
    nodes, weights = hermite_e.hermegauss(degree + 1)
    norms = np.sqrt(2 * np.pi) * np.array([float(factorial(n)) for n in range(degree + 1)])
    projection = hermite_e.hermevander(nodes, degree).T * weights / norms[:, None]

    def statistics(packets: Packets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        joint, last = Joint(packets, operator, direction @ problem.state.q[0], slopes), len(operator.offsets)
        spread = np.sqrt(joint.covariance(last, last))
        slope = [joint.covariance(i, last) / spread for i in range(last)]
        means = [joint.means[i] + nodes[:, None] * slope[i] for i in range(last)]
        at_nodes, _ = average(
            operator.terms, means, lambda i, j: joint.covariance(i, j) - slope[i] * slope[j]
        )
        return joint.means[last], spread, projection @ np.broadcast_to(at_nodes, (len(nodes), len(spread)))

    return statistics


def _bell(s: np.ndarray) -> np.ndarray:
    return np.exp(-s * s / 2) / np.sqrt(2 * np.pi)


def density(setting: Setting, observable: Observable) -> Measure:
    (grid,) = observable.axes.values()
    statistics = _along(setting, observable, np.eye(setting.problem.dimension)[observable.coordinate or 0])

    def measure(packets: Packets) -> tuple[np.ndarray, np.ndarray]:
        mean, spread, series = statistics(packets)
        s = (grid[:, None] - mean) / spread
        value = (hermite_e.hermeval(s, series, tensor=False) * _bell(s) / spread).T
        return value, 10 * ROUNDING * (np.abs(value) + (np.abs(series).sum(axis=0) / spread)[:, None])

    return measure


def beyond_plane(setting: Setting, observable: Observable) -> Measure:
    statistics = _along(setting, observable, np.asarray(observable.normal))

    def measure(packets: Packets) -> tuple[np.ndarray, np.ndarray]:
        """Beyond s, Heₙ times the bell curve integrates to Heₙ₋₁(s) times the bell curve."""
        mean, spread, series = statistics(packets)
        s = (observable.offset - mean) / spread
        value = series[0] * scipy.special.ndtr(-s)
        if len(series) > 1:
            value = value + hermite_e.hermeval(s, series[1:], tensor=False) * _bell(s)
        return value, 10 * ROUNDING * (np.abs(value) + np.abs(series).sum(axis=0))

    return measure
