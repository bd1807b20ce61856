"""The packet in any potential, by the job's composition of Störmer–Verlet stages."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache

import numpy as np

from hk_client.model.formula.quadratic import Quadratic
from hk_client.model.problem import Problem

from ..errors import EngineError
from ..rerun import Rerun
from .packets import Packets, Tick, initial_matrices, pivots, times_at_once
from .surface import Surface

_PROBES = 128  # They give the estimate of the method's error to about 20%.
_TRACK_POINTS, _LONGEST_LEG = 128, 32  # at least so many, and at most so many steps apart
_PROBE_SEED = 0  # The method has no seed of its own: every run of a job gives the same bits.


class Track:
    """What a run has met on its way, which says how long a step may be."""

    def __init__(self, problem: Problem) -> None:
        self._every = max(1, min(problem.steps // _TRACK_POINTS, _LONGEST_LEG))
        self._last = problem.steps
        self._scale = 1 / np.sqrt(np.outer(problem.masses, problem.masses))
        self.q: list[np.ndarray] = []
        self.p: list[np.ndarray] = []
        self.frequency = 0.0  # a bound on the fastest local one

    def visit(self, step: int, q: np.ndarray, p: np.ndarray, hessian: np.ndarray) -> None:
        if step % self._every == 0 or step == self._last:
            self.q.append(q)
            self.p.append(p)
            self.frequency = max(self.frequency, np.abs(hessian * self._scale).sum(axis=0).max() ** 0.5)


def stepped_packets(
    problem: Problem, surface: Surface, run: Rerun, tick: Tick, track: Track | None, *, with_phase: bool
) -> Iterator[Packets]:
    """Only a run that keeps a `track` estimates the method's error."""
    size, masses = problem.dimension, problem.masses
    q, p, action = problem.state.q[0], problem.state.p[0], 0.0
    Q, P = initial_matrices(problem)
    here, rest = surface.expansions(q)
    branch, probes = _Branch(masses, with_phase), _Probes(problem, surface, track is not None)
    probes.visit(q, Q, rest)
    if track:
        track.visit(0, q, p, here.hessian)
    count, start, curvature = times_at_once(size), 0, _times(here.hessian, Q)

    @cache
    def stages_of(step: float) -> list[tuple[float, np.ndarray, np.ndarray]]:
        taus = [fraction * step for fraction in problem.fractions]
        return [(tau, tau / masses, (tau / masses)[:, None]) for tau in taus]

    for outputs in np.split(run.outputs, range(count, len(run.outputs), count)):
        kept = []
        for output in outputs.tolist():
            steps = run.count(output - start) if output else 0
            ratio = (output - start) / max(steps, 1)
            stages = stages_of(problem.step * ratio)
            for step in range(1, steps + 1):
                for tau, drift, column in stages:
                    p, P = p - tau / 2 * here.gradient, P - tau / 2 * curvature
                    branch.drift(Q, P, tau)
                    move = drift * p
                    q, Q = q + move, Q + column * P
                    action += (p @ move - tau * here.value) / 2
                    here, rest = surface.expansions(q)
                    curvature = _times(here.hessian, Q)
                    p, P = p - tau / 2 * here.gradient, P - tau / 2 * curvature
                    action -= tau / 2 * here.value
                if not (math.isfinite(action) and np.isfinite(P).all()):
                    raise EngineError(
                        f"the thawed Gaussian runs away or turns non-finite by "
                        f"t = {problem.display.show('time', (start + step * ratio) * problem.step)}. "
                        "Lower time.step or time.end, and check that the potential is bounded below and "
                        "defined wherever the packet goes"
                    )
                probes.visit(q, Q, rest)
                if track:
                    track.visit(start + step, q, p, here.hessian)
                tick()
            start = output
            kept.append((q, p, action, Q, P))
            branch.mark()
            probes.mark()
        columns = [*map(np.array, zip(*kept, strict=True)), branch.marked(), *probes.marked().T]
        yield Packets(problem, problem.step * outputs, *columns)


def _times(real: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A real matrix times a complex one, at half the cost of a complex product."""
    return (real @ np.ascontiguousarray(matrix).view(float)).view(complex)


class _RunningSum(ABC):
    """A sum over the steps that is read at the outputs. Its terms wait, so that NumPy gets many at once."""

    def __init__(self, total: np.ndarray, most: int) -> None:
        self._total, self._most = total, most
        self._waiting: list[tuple] = []
        self._marks: list[int] = []
        self._marked: list[np.ndarray] = []

    @abstractmethod
    def terms(self, *columns: np.ndarray) -> np.ndarray:
        """One for each waiting `add`, whose arguments come stacked."""

    def reading(self, totals: np.ndarray) -> np.ndarray:
        return totals

    def add(self, *arguments: object) -> None:
        self._waiting.append(arguments)
        if len(self._waiting) >= self._most:
            self._catch_up()

    def mark(self) -> None:
        self._marks.append(len(self._waiting))

    def marked(self) -> np.ndarray:
        self._catch_up()
        found, self._marked = np.concatenate(self._marked), []
        return found

    def _catch_up(self) -> None:
        totals = self._total[None]
        if self._waiting:
            terms = self.terms(*(np.array(column) for column in zip(*self._waiting, strict=True)))
            totals = np.concatenate([totals, terms]).cumsum(axis=0)
        self._marked.append(self.reading(totals)[self._marks])
        self._total, self._waiting, self._marks = totals[-1], [], []


class _Branch(_RunningSum):
    """log det Q. A drift multiplies det Q by det(I + τ m^(−1/2) P Q⁻¹ m^(−1/2)), and Im P Q⁻¹ is positive."""

    def __init__(self, masses: np.ndarray, wanted: bool) -> None:
        super().__init__(np.array(0j if wanted else np.nan), times_at_once(len(masses)))
        self._scale, self._wanted = 1 / np.sqrt(np.outer(masses, masses)), wanted

    def drift(self, Q: np.ndarray, P: np.ndarray, tau: float) -> None:
        if self._wanted:
            self.add(Q.T, P.T, tau)

    def terms(self, *columns: np.ndarray) -> np.ndarray:
        Q, P, tau = columns
        found = pivots(np.eye(len(self._scale)) + tau[:, None, None] * self._scale * np.linalg.solve(Q, P))
        return np.log(np.abs(found)).sum(axis=1) + 1j * np.sign(tau) * np.abs(np.angle(found)).sum(axis=1)


class _Probes(_RunningSum):
    """What the method leaves out is W = V − its harmonic expansion. To first order that multiplies the wave
    by exp(−iφ) with φ = ∫ W dt/ε, along points that start in the Wigner function and follow the linear flow.
    So the wave's error is the root mean square of φ. Its largest value so far is kept.
    """

    def __init__(self, problem: Problem, surface: Surface, wanted: bool) -> None:
        size = problem.dimension
        super().__init__(np.zeros(_PROBES), times_at_once(max(size, _PROBES // 4)))
        normal = np.random.default_rng(_PROBE_SEED).standard_normal((size, 2, _PROBES))
        spread = np.sqrt(problem.epsilon * (problem.oscillator.occupations + 0.5))
        self._starts = (spread[:, None, None] * normal).reshape(2 * size, _PROBES)
        self._rest, self._wanted = surface.rest, wanted
        self._weight = problem.step / problem.epsilon
        self._latest: np.ndarray | None = None
        self._worst = np.zeros(2)

    def visit(self, q: np.ndarray, Q: np.ndarray, rest: Quadratic) -> None:
        if self._wanted:
            self.add(q, Q, rest.value, rest.gradient, rest.hessian)

    def terms(self, *columns: np.ndarray) -> np.ndarray:
        assert self._rest is not None
        q, Q, value, gradient, hessian = columns
        moves = np.ascontiguousarray(Q).view(float) @ self._starts  # [step, coordinate, probe]
        points = (q[:, :, None] + moves).transpose(1, 0, 2).reshape(q.shape[1], -1)
        harmonic = value[:, None] + (moves * (gradient[:, :, None] + hessian @ moves / 2)).sum(axis=1)
        left_out = self._rest.values(points).reshape(harmonic.shape) - harmonic
        # The trapezoid rule. The first visit is at t = 0, and adds nothing.
        earlier = np.vstack([-left_out[0] if self._latest is None else self._latest, left_out[:-1]])
        self._latest = left_out[-1]
        return self._weight * (earlier + left_out) / 2

    def reading(self, totals: np.ndarray) -> np.ndarray:
        errors = np.stack([np.sqrt((totals**2).mean(axis=1)), totals.std(axis=1)], axis=1)
        # Two unit vectors are at most 2 apart. A probe that has left the potential's domain gives NaN.
        errors = np.maximum.accumulate(np.maximum(np.fmin(errors, 2.0), self._worst))
        self._worst = errors[-1]
        return errors
