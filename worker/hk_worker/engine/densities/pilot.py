"""The pilot on the real axis: it chooses the density, its mixture weights and a way to cut the variance.

Samples x_n from a density ρ₀ give the second moment under any other: m_t(ρ) = mean(x_tn² ρ₀/ρ), for the real
part x of the norm's integrand. The pilot minimises the mean error bar over the run at equal cost. Its samples
are then dropped, so the estimate stays unbiased.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hk_client.model.indices import evenly_spread
from hk_client.model.problem import Observable, Plugin
from hk_client.planning import cost

from ..measures.all_pairs import AllPairs
from ..measures.base import Measure
from ..measures.expectations import Expectations
from ..measures.linearised import CentralFlow, Linearised, central_flow
from ..observables import on_pairs
from ..propagation.propagator import Tick
from ..samplers.base import Proposal, Sampler
from ..samplers.blocks import Blocks
from ..samplers.flow_adapted import FlowAdapted, spread_steps
from ..samplers.husimi import Husimi
from ..samplers.near_pairs import NearPairs
from ..states import Gaussian, Thermal
from ..system import System
from ..vector.graph import LANES

_SECONDS = 0.1  # by the cost model, so that the pilot's size does not depend on the machine
_FEWEST, _MOST = 256, 8192  # pairs
_OVERRUN = 20  # to reach its fewest pairs, the pilot of a costly job may take this many times as long
_LAST_RESORT = 32  # pairs, whatever they cost
_TIMES = 48  # the output times at which options are compared
_TRIAL_WIDE_SHARE = 0.3  # more than in a run, so that the pilot meets the distant pairs that carry revivals
_CAUTION = 0.15  # the share of the even mixture that stays in, for what the pilot has not seen
_LEAST_WIDE_SHARE = 0.05  # which keeps every weight below 20 times that of sqrt-Husimi
_CENTRAL_NUMBERS = 1 << 21  # the most that the control variate's matrices may hold
_LEAST_GAIN = 2.0  # of the control variate at one time; below it, its own rare large values cost more
_LEAST_SUPPORT = 20  # the control variate's variance must rest on so many samples for β to be believed
_LEAST_VARIANCE = 0.05  # as a share of the second moment; a smaller difference is the pilot's noise


class Option(NamedTuple):
    variances: np.ndarray  # of a sample, at the pilot's times
    seconds: float
    build: Callable[[], tuple[Sampler, Measure]]
    controlled: bool = False
    in_blocks: bool = False

    @property
    def score(self) -> float:
        """The sum of the error bars after a second's work."""
        return float(np.sqrt(self.variances * self.seconds).sum())


def too_costly_for_a_pilot(system: System) -> bool:
    """Every process repeats the pilot, and a costly plugin's evaluations are better spent on samples."""
    problem = system.problem
    if not isinstance(problem.potential, Plugin) or problem.potential.seconds_per_point is None:
        return False
    pair = cost.PairCost.of(replace(problem, observables=())).seconds(flow=True)
    return _FEWEST * pair > _SECONDS


class Pilot:
    def __init__(
        self,
        system: System,
        observables: Sequence[Observable],
        rng: np.random.Generator,
        tick: Tick,
        plain: bool,
    ) -> None:
        self._system, self._observables, self._plain = system, observables, plain
        self._steps, problem = spread_steps(system), system.problem
        self._cost = cost.PairCost.of(replace(problem, observables=tuple(observables)))
        times = len(problem.output_steps)
        self._flow: CentralFlow | None = None
        if (
            not plain
            and type(system.state) in (Gaussian, Thermal)
            and times * (2 * problem.dimension + 8) ** 2 < _CENTRAL_NUMBERS
        ):
            self._flow = central_flow(system, tick)

        trial = FlowAdapted(
            system,
            self._steps,
            np.append(
                np.full(len(self._steps), (1 - _TRIAL_WIDE_SHARE) / len(self._steps)), _TRIAL_WIDE_SHARE
            ),
        )
        fitting = _SECONDS / cost.PairCost.of(replace(problem, observables=())).seconds(flow=True)
        count = int(
            min(_MOST, fitting if fitting > _FEWEST else min(_FEWEST, max(_LAST_RESORT, _OVERRUN * fitting)))
        )
        self._points, logs = trial.components(rng, count, tick)
        self._log_trial = trial.mixed(logs)
        self._ratios = np.exp(logs - self._log_trial)
        self.times = evenly_spread(times, _TIMES)
        self._measure(trial, self.times, tick)

    def _measure(self, trial: Sampler, chosen: np.ndarray, tick: Tick) -> None:
        """Keep x, the control variate g and |R_y R_z| at the chosen times, and find β at all."""
        system, flow, times = self._system, self._flow, len(self._system.problem.output_steps)
        measure = Linearised(system, (), flow, np.ones(times)) if flow else Expectations(system, ())
        draw = trial.weigh(Proposal(self._points, self._log_trial))
        kept, products = np.zeros((len(chosen), 3, len(draw.weight))), np.zeros((times, 2, 2))
        powers, self._any_lost = np.zeros((2, times)), False
        for first in range(0, len(draw.weight), system.chunk):
            part = draw.part(slice(first, first + system.chunk))
            for now, values in measure.evaluate(part, tick):
                x, prefactor = (values[:, channel, 0, : len(part.weight)] for channel in (0, measure.size))
                g = np.zeros_like(x)
                if flow and isinstance(measure, Linearised):
                    usable = flow.prefactor_squares[now, None] > 0
                    g = np.where(usable, measure.control[: len(x), : x.shape[1]], 1.0)
                    x = x + (g - 1)  # the measure has subtracted it
                rows = np.stack([x, g, prefactor], axis=1)
                finite = (np.abs(rows) < 1e100).all(axis=1, keepdims=True)
                rows, self._any_lost = np.where(finite, rows, 1.0), self._any_lost or not finite.all()
                products[now] += (rows[:, :2] - 1) @ (rows[:, :2] - 1).swapaxes(1, 2)
                powers[:, now] += [(rows[:, 1] ** 2).sum(axis=1), (rows[:, 1] ** 4).sum(axis=1)]
                among = (chosen >= now.start) & (chosen < now.stop)
                kept[among, :, first : first + system.chunk] = rows[chosen[among] - now.start]
        xx, xg, gg = products[:, 0, 0], products[:, 0, 1], np.maximum(products[:, 1, 1], 1e-300)
        # Where the samples miss both x and g, the two agree perfectly, and would give 1 ± 0.
        count = len(draw.weight)
        seen = (powers[0] > count / 2) & (powers[0] ** 2 > min(_LEAST_SUPPORT, count / 8) * powers[1])
        useful = seen & (xx > _LEAST_GAIN * (xx - xg**2 / gg))
        self._beta = np.where(useful, np.clip(xg / gg, 0, 1), 0.0)
        self._x, self._prefactor = kept[:, 0], kept[:, 2].mean(axis=1)
        self._residual = self._x - self._beta[chosen, None] * kept[:, 1]

    def best(self, first: int = 0) -> Option:
        """For the output times from `first` on. Blocks of pairs can only serve them all."""
        options = self._options(self.times >= first)
        return min((o for o in options if not (first and o.in_blocks)), key=lambda option: option.score)

    def variances(self, option: Option) -> np.ndarray:
        """The option's at its times, but no less than the phase of the integrand alone must cause.

        In many dimensions the pilot's samples may all miss the peak, and then look alike.
        """
        near, count = NearPairs(self._system.state), len(option.variances)
        precision = self._system.problem.epsilon * (near.state_precision + near.overlap_precision)
        least = 0.0 if option.in_blocks else (np.exp(-np.linalg.slogdet(precision)[1]) - 1) / 2
        controlled = option.controlled & (self._beta[self.times[-count:]] > 0)
        return np.maximum(option.variances, np.where(controlled, 0.0, least))

    def _options(self, rows: np.ndarray) -> Iterator[Option]:
        controls = [False, True] if self._flow and self._beta.any() else [False]
        for controlled in controls:
            x = (self._residual if controlled else self._x)[rows]
            for count in sorted({1, len(self._steps)}):
                ratios = self._ratios[[*range(count), -1]]
                weights = _best_weights(x * x, ratios)
                seconds = self._cost.seconds(flow=count > 1, control=controlled)
                build = partial(self._flow_adapted, count, weights, controlled)
                yield Option(_variances(x, weights @ ratios), seconds, build, controlled)
        yield from self._independent_options(rows)

    def _flow_adapted(self, count: int, weights: np.ndarray, controlled: bool) -> tuple[Sampler, Measure]:
        system = self._system
        sampler = FlowAdapted(system, self._steps[:count], weights)
        if not (controlled and self._flow):
            return sampler, on_pairs(Expectations(system, self._observables))
        return sampler, Linearised(system, self._observables, self._flow, self._beta)

    def _independent_options(self, rows: np.ndarray) -> Iterator[Option]:
        """In blocks of k, a pair's own variance falls as 1/k, down to what its two trajectories bring."""
        system, state = self._system, self._system.state
        if state.pure:
            log_density = sum(map(Blocks(state, 1).log_density, self._points))
        else:
            log_density = state.envelope(1, sides=2).log_density(self._points)
        single = _variances(self._x[rows], np.exp(log_density - self._log_trial))
        floor = np.minimum(single, (4 / 3) ** state.dimension * self._prefactor[rows])
        if state.log_constant is not None:
            yield Option(single, self._cost.seconds(), self._sqrt_husimi)
        # One lost trajectory would take its whole block with it.
        for size in () if self._plain or self._any_lost or not state.pure else (2, 4, 8, 16, 32):
            seconds = self._cost.seconds(block=size)
            if size * LANES <= system.chunk and seconds < cost.DEAREST_CHOICE * self._cost.seconds():
                build = partial(self._blocks, size)
                yield Option(floor + (single - floor) / size, seconds, build, in_blocks=True)

    def _sqrt_husimi(self) -> tuple[Sampler, Measure]:
        return Husimi(self._system.state, "sqrt_husimi", 2), on_pairs(
            Expectations(self._system, self._observables)
        )

    def _blocks(self, size: int) -> tuple[Sampler, Measure]:
        return Blocks(self._system.state, size), AllPairs(self._system, self._observables)


def _variances(x: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Of x[time, sample] under the density ratio·ρ₀."""
    second = (x * x) @ (1 / np.maximum(ratio, 1e-100)) / len(ratio)
    return np.maximum(second - x.mean(axis=1) ** 2, _LEAST_VARIANCE * second) + 1e-24  # the floor is rounding


def _best_weights(squares: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """At the minimum the error's derivative is the same for each weight; the iteration evens them out."""
    even = weights = np.full(len(ratios), 1 / len(ratios))
    squares = squares + 1e-24
    for _ in range(16):
        inverse = 1 / (weights @ ratios)
        weights = weights * np.sqrt(ratios @ ((squares @ inverse) ** -0.5 @ squares * inverse**2))
        weights = np.maximum(weights / weights.sum(), 1e-9)
    weights = (1 - _CAUTION) * weights + _CAUTION * even
    weights[-1] = max(weights[-1], _LEAST_WIDE_SHARE)
    return weights / weights.sum()
