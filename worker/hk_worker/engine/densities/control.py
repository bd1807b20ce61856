"""The pilot that gives an autocorrelation its harmonic control variate, at the times when that pays."""

import contextlib

import numpy as np

from hk_client.model.formula.quadratic import Quadratic
from hk_client.model.minimum import nearest_well
from hk_client.model.problem import Plugin, Problem
from hk_client.model.spec.controls import Sampling

from ..measures.base import Task
from ..measures.controlled import Controlled
from ..propagation.propagator import Tick
from ..system import System
from ..thawed.surface import Surface
from .base import SET_UP, random_stream

_PILOT_KEY = 77  # of its random stream, apart from those of the pairs' pilots
_PILOT_SAMPLES = 128  # A coefficient from n samples adds 1/n of the variance that it leaves.
_MOST_LEFT = 0.8  # of the variance; a smaller gain than this may be the pilot's noise
# A spectrum's window makes the early times count most: its square falls like exp(−14 t²/T²). Late times
# keep some weight, for those who want the curve itself.
_WINDOW_DECAY, _LATE_WEIGHT = 14, 0.05
_LARGEST_ANGLE = 1.5  # of a mode in one step; both integrators are stable up to here


def with_control(task: Task, sampling: Sampling, system: System, tick: Tick) -> Task:
    """The task of an autocorrelation, with the control variate if it applies and helps."""
    problem, (observable,), drawn = system.problem, task.measure.observables, task.sampler.description
    applies = observable.traits.overlap and problem.state.kind == "gaussian" and problem.steps
    if not applies or drawn.density != "husimi" or drawn.estimator != "crude":
        return task
    surface = Surface(problem)
    harmonic = surface.quadratic if surface.rest is None else _expansion(problem, surface)
    if not _is_well(harmonic, problem):
        return task
    measure = Controlled(system, observable, harmonic, np.ones(task.measure.times, complex))
    if surface.rest is not None:
        measure.beta = _fitted(measure, task, random_stream(sampling, SET_UP, _PILOT_KEY), tick)
    return task._replace(measure=measure) if measure.beta[1:].any() else task


def _expansion(problem: Problem, surface: Surface) -> Quadratic:
    """About the nearest minimum, or else about the initial centre; either way written about the centre."""
    centre = point = problem.state.q[0]
    if not isinstance(problem.potential, Plugin):
        with contextlib.suppress(ValueError):
            point = nearest_well(problem.potential, centre, problem.masses, problem.epsilon).q
    return surface.expansions(point)[0].moved(centre - point)


def _is_well(harmonic: Quadratic, problem: Problem) -> bool:
    if not np.isfinite(harmonic.hessian).all():
        return False
    squares = np.linalg.eigvalsh(harmonic.hessian / np.sqrt(np.outer(problem.masses, problem.masses)))
    return bool(squares[0] > 1e-8 * abs(squares[-1]) and squares[-1] * problem.step**2 < _LARGEST_ANGLE**2)


def _fitted(measure: Controlled, task: Task, rng: np.random.Generator, tick: Tick) -> np.ndarray:
    """β by least squares. Each sample is weighed by its watched square, and not by its own rare size."""
    sums = np.zeros((3, measure.times), complex)
    draw, chunk = task.sampler.draw(rng, _PILOT_SAMPLES, tick), measure.system.chunk
    for start in range(0, _PILOT_SAMPLES, chunk):
        part = draw.part(slice(start, start + chunk))
        for times, values, others in measure.both(part, tick):
            assert others is not None
            (h, watched), (h0, watched0) = (measure.parts(x, len(part.weight)) for x in (values, others))
            weight = (watched + watched0) / (np.abs(h) ** 2 + np.abs(h0) ** 2)
            products = weight * np.array([h * h0.conj(), h0 * h0.conj(), h * h.conj()])
            sums[:, times] += np.where(np.isfinite(products).all(axis=0), products, 0.0).sum(axis=2)
    mixed, reference, own = sums
    left = 1 - np.abs(mixed) ** 2 / (reference * own).real
    used = (left < _MOST_LEFT) & (np.arange(len(left)) < _best_end(np.where(left < _MOST_LEFT, left, 1.0)))
    return np.where(used, mixed / reference, 0.0)


def _best_end(left: np.ndarray) -> int:
    """For how many output times the reference should run, to make variance × cost least.

    While it runs, it doubles the cost. `left` is the share of the variance that it leaves at each time.
    """
    share = np.linspace(0, 1, len(left))
    weights = (np.exp(-_WINDOW_DECAY * share**2) + _LATE_WEIGHT) * (share > 0)
    variance = weights.sum() - np.cumsum(weights * (1 - left))
    return int(np.argmin(variance * (1 + share))) + 1
