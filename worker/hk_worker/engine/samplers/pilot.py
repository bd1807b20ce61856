"""`density: "auto"`: a short run decides between the densities and weighs the flow-adapted mixture.

Samples h_n from a density ρ₀ give the second moment under any other, m_t(ρ) = mean(|h_tn|² ρ₀/ρ). The pilot
minimises Σ_t √m_t, the mean error bar over the run, times the root of the cost. Its samples are then dropped,
so the estimate stays unbiased.
"""

from dataclasses import replace

import numpy as np

from hk_client.cost import flow_overhead, pair_seconds

from ..measures.expectations import Expectations
from ..propagation.propagator import Tick
from ..system import System
from .base import Proposal, Sampler
from .flow_adapted import FlowAdapted, spread_steps
from .husimi import Husimi

_SECONDS = 0.12  # by the cost model, so that the size does not depend on the machine
_FEWEST, _MOST = 256, 16384
_TIMES = 48
_CAUTION = 0.15  # the share of the even mixture that stays in, for what the pilot has not seen


def choose_sampler(system: System, rng: np.random.Generator, tick: Tick) -> Sampler:
    steps = spread_steps(system)
    seconds = pair_seconds(replace(system.problem, observables=()))
    if seconds * _FEWEST > 20 * _SECONDS:
        return FlowAdapted(system, steps)
    trial = FlowAdapted(system, steps, np.append(np.full(len(steps), 0.7 / len(steps)), 0.3))
    points, logs = trial.components(rng, int(np.clip(_SECONDS / seconds, _FEWEST, _MOST)), tick)
    log_trial = trial.mixed(logs)
    squares = _squares(system, trial, Proposal(points, log_trial), tick)
    if not squares.any():
        return FlowAdapted(system, steps)
    ratios = np.exp(logs - log_trial)

    candidates: list[tuple[float, Sampler]] = []
    for times, cost in ((1, 1.0), (len(steps), flow_overhead(system.problem))):
        parts = ratios[[*range(times), -1]]
        weights = _best_weights(squares, parts)
        candidates.append(
            (_error(squares, weights @ parts) * cost**0.5, FlowAdapted(system, steps[:times], weights))
        )
    plain = Husimi(system.state, "sqrt_husimi", sides=2)
    if plain.normalized:
        candidates.append((_error(squares, np.exp(plain.log_density(points) - log_trial)), plain))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _squares(system: System, trial: Sampler, proposal: Proposal, tick: Tick) -> np.ndarray:
    """|h|² of the norm at some of the output times, as [time, sample]."""
    measure, draw = Expectations(system, ()), trial.weigh(proposal)
    chosen = np.unique(np.linspace(0, measure.times - 1, _TIMES).round().astype(int))
    squares = np.zeros((len(chosen), len(draw.weight)))
    for first in range(0, len(draw.weight), system.chunk):
        part = draw.part(slice(first, first + system.chunk))
        count = len(part.weight)
        for times, values in measure.evaluate(part, tick):
            now = (chosen >= times.start) & (chosen < times.stop)
            squares[now, first : first + count] = (values[chosen[now] - times.start, 0, :, :count] ** 2).sum(
                axis=1
            )
    return np.where(squares < 1e200, squares, 0.0)


def _error(squares: np.ndarray, ratio: np.ndarray) -> float:
    return float(np.sqrt(squares @ (1 / np.maximum(ratio, 1e-100))).sum())


def _best_weights(squares: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """At the minimum the error's derivative is the same for each weight; the iteration evens them out."""
    even = weights = np.full(len(ratios), 1 / len(ratios))
    for _ in range(24):
        inverse = 1 / (weights @ ratios)
        importance = 1 / np.sqrt(np.maximum(squares @ inverse, 1e-300))
        weights = weights * np.sqrt(ratios @ (importance @ squares * inverse**2))
        weights = np.maximum(weights / weights.sum(), 1e-9)
    weights = (1 - _CAUTION) * weights + _CAUTION * even
    weights[-1] = max(weights[-1], 0.05)
    return weights / weights.sum()
