"""Hamiltonian Monte Carlo for the optimal density: many short, independent chains, one a lane."""

import math

import numpy as np

from hk_client.model.problem import Observable
from hk_client.statistics.description import ChainSettings, Description

from ..errors import EngineError
from ..propagation.propagator import Tick
from ..states.gaussian import Gaussian
from ..system import System
from ..vector.graph import LANES
from ..vector.program import blocks_for, gather, scatter
from .base import Proposal, Sampler
from .near_pairs import NearPairs
from .target import Target

CHAIN_LENGTH = 32
WARM_UP = 24
_CHAINS = 256  # at a time
_ACCEPTANCE = 0.85  # the share of accepted moves at which the step's tuning aims
_TUNING_ROUNDS = 40
_WIDE_STARTS = 0.3  # the share of chains that start from distant pairs, for states that have them
# In a standard normal density the dynamics has the period 2π. After a quarter of it the new point is
# independent of the old one.
_QUARTER_PERIOD = math.pi / 2
_WARM_UP_DECAY = 12  # the warm-up lets a chain's correlation with its start fall to about e⁻¹²


class MarkovChains(Sampler):
    """Draws pairs by Hamiltonian Monte Carlo. `step`, `length` and `mass` are tuned where they are None."""

    normalized = False

    def __init__(
        self,
        system: System,
        observable: Observable,
        rng: np.random.Generator,
        *,
        step: float | None = None,
        length: int | None = None,
        mass: float | None = None,
    ) -> None:
        # Any other state has distant pairs that |f₀ O₀| all but leaves out, though they carry the estimator's
        # denominator and later interference. It gets a floor under the overlap.
        self.coherent = type(system.state) is Gaussian and system.state.matched
        self._starts = NearPairs(system.state, 0.0 if self.coherent else _WIDE_STARTS)
        self.target = Target(system, observable, self._starts, _CHAINS // LANES)
        self._count, mass = _CHAINS, mass or 1.0
        self._set_scales(rng, observable.name)
        # A mass m is the same as a step shorter by √m, with unit momenta.
        self._step, self._length = (step / math.sqrt(mass) if step else 0.5), length
        self._start(rng, _CHAINS)
        for round_ in range(0 if step else _TUNING_ROUNDS):
            change = (self._transition(rng) - _ACCEPTANCE) * 2 / (1 + round_ / 8)
            self._step = min(self._step * math.exp(change), _QUARTER_PERIOD / 2)
        acceptance = np.mean([self._transition(rng) for _ in range(8)])
        # The shorter a chain's moves are against the density's width, the longer its warm-up must be.
        reach = acceptance * math.sin(min(self._step * self._leaps, _QUARTER_PERIOD)) ** 2
        self._warm_up = min(1000, max(WARM_UP, math.ceil(_WARM_UP_DECAY / max(reach, 1e-9))))
        settings = ChainSettings(self._step * math.sqrt(mass), self._leaps, mass, self._warm_up)
        super().__init__(system.state, Description("optimal", optimal_for=observable.name, hmc=settings))

    @property
    def _leaps(self) -> int:
        return self._length or min(32, max(1, round(_QUARTER_PERIOD / self._step)))

    @property
    def _rows(self) -> np.ndarray:
        return self.target.memory[: blocks_for(self._count)]

    def _read(self, first: int, size: int = 1) -> np.ndarray:
        return gather(self._rows[:, first : first + size], self._count)

    def place(self, points: np.ndarray) -> None:
        """Put the chains at these points, and evaluate the density and the force there."""
        target, self._count = self.target, points.shape[-1]
        self._rows[:, : target.step + 1] = 0.0
        scatter(target.variables(points), self._rows[:, : len(target.x)])
        target.leapfrog.run(len(self._rows))

    def _start(self, rng: np.random.Generator, chains: int) -> None:
        self.place(self._starts.propose(rng, blocks_for(chains) * LANES, lambda: None).points)

    def _set_scales(self, rng: np.random.Generator, name: str) -> None:
        target, parts = self.target, []
        target.memory[:, target.log_floor] = -1e300
        for _ in range(1 if self.coherent else 16):
            proposal = self._starts.propose(rng, _CHAINS, lambda: None)
            self.place(proposal.points)
            log_ratio = self._read(target.log_density) - proposal.log_density
            parts.append(np.vstack([self._read(target.squares.start, 3), log_ratio]))
        *squares, log_overlap, log_ratio = np.hstack(parts)
        typical = np.median(squares, axis=1)
        if not (np.isfinite(typical) & (typical > 0)).all():
            raise EngineError(
                f"sampling.density: {name} vanishes or overflows at t = 0, so it has no optimal density"
            )
        target.memory[:, target.softening] = 0.01 * typical[:, None]
        if not self.coherent:  # a fifth of the mass goes to the floor
            near, wide = np.logaddexp.reduce(log_ratio), np.logaddexp.reduce(log_ratio - log_overlap)
            target.memory[:, target.log_floor] = near - wide - math.log(4)

    def _accept(self, rng: np.random.Generator, log_ratio: np.ndarray, before: np.ndarray) -> float:
        accepted = -rng.standard_exponential(log_ratio.shape) < log_ratio  # false for NaN
        np.copyto(self._rows[:, : before.shape[1]], before, where=~accepted[:, None])
        return float(accepted.mean())

    def _transition(self, rng: np.random.Generator) -> float:
        """The paper's Algorithm 2. The step is jittered, so that no orbit is periodic."""
        target, rows = self.target, self._rows
        before = rows[:, : target.log_density + 1].copy()
        momentum = rows[:, target.momentum.start : target.step]

        def energy() -> np.ndarray:
            return 0.5 * np.einsum("bil,bil->bl", momentum, momentum) - rows[:, target.log_density]

        momentum[:] = rng.standard_normal(momentum.shape)
        rows[:, target.step] = self._step * rng.uniform(0.8, 1.2, (len(rows), LANES))
        start = energy()
        target.leapfrog.run(len(rows), self._leaps)
        return self._accept(rng, start - energy(), before)

    def _jump(self, rng: np.random.Generator) -> None:
        """A Metropolis–Hastings move to an independent point, which crosses the zeros between modes."""
        target, starts = self.target, self._starts
        before = self._rows[:, : target.log_density + 1].copy()
        old = self._read(target.log_density) - starts.log_density(target.points(self._read(0, len(target.x))))
        proposal = starts.propose(rng, self._count, lambda: None)
        self.place(proposal.points)
        self._accept(
            rng, (self._read(target.log_density) - proposal.log_density - old).reshape(-1, LANES), before
        )

    def propose(self, rng: np.random.Generator, count: int, tick: Tick) -> Proposal:
        # Few samples come as shorter chains, since the error bar needs some thirty independent ones.
        length = min(CHAIN_LENGTH, 1 << max(0, (count // 32).bit_length() - 1))
        chains, size = -(-count // length), len(self.target.x)
        assert chains <= _CHAINS
        self._start(rng, chains)
        samples, accepted = np.empty((size + 1, chains, length)), 0.0
        for i in range(-self._warm_up, length):
            acceptance = self._transition(rng)
            if i % 2 or not self.coherent:
                self._jump(rng)
            if i >= 0:
                samples[:size, :, i] = self._read(0, size)[:, :chains]
                samples[size, :, i] = self._read(self.target.log_density)[0, :chains]
                accepted += acceptance * chains
            tick()
        totals = {"accepted": np.array([accepted, chains * length]), **_chain_sums(samples)}
        flat = samples.reshape(size + 1, -1)[:, :count]
        return Proposal(self.target.points(flat[:size]), flat[size], length, totals)


def _chain_sums(samples: np.ndarray) -> dict[str, np.ndarray]:
    """What the effective sample size and R̂ need, for each of samples[statistic, chain, member]."""
    _, chains, length = samples.shape
    sums = samples.sum(axis=2)
    first, second = sums.sum(axis=1), (sums**2).sum(axis=1)
    squares = np.einsum("sci,sci->s", samples, samples)
    return {
        "chain_sizes": np.array([chains, chains * length, chains * length**2], dtype=float),
        "chain_sums": np.stack([first, squares, second, first * length, second / length]),
    }
