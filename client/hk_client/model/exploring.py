"""A few classical trajectories with steps of their own, which show how fast things happen in a job."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.features import inner_parts, roughness
from hk_client.model.formula.local import Local, derivatives
from hk_client.model.formula.nodes import size
from hk_client.model.paths import ROUGH
from hk_client.model.problem import Array, Plugin, Problem

_ANGLE = 0.4  # radians of the fastest local oscillation in one step
_WIDTHS = 1.5  # the outer trajectories start so many standard deviations from the centre, in q and in p
_NODE_VISITS = 20_000  # for one trajectory; they keep the work at a fraction of a second
_FEWEST_STEPS, _MOST_STEPS = 2, 200
_RUNAWAY = 1e3  # times the energy that the start leads one to expect


class Path(NamedTuple):
    """By point, and by local normal mode. Velocities and forces are mass-weighted."""

    durations: Array  # (n,) the time for which each point stands
    frequencies: Array  # (n, D) the root of the curvature's modulus, so a barrier has one too
    velocities: Array  # (n, D)
    forces: Array  # (n, D)
    shortest: float  # the shortest step that a feature of the potential asked for; infinite if none did


def spread_of_speeds(problem: Problem) -> float:
    """The root mean square of the mass-weighted velocity about the centre, for the Gaussian of the state."""
    return float(np.sqrt(problem.epsilon / 2 * (problem.state.width.diagonal() / problem.masses).sum()))


def explore(problem: Problem, end: float) -> list[Path]:
    """Up to `end`, or as far as the work allows. One that runs away is kept only at its start."""
    with np.errstate(all="ignore"):
        paths = [_follow(problem, q, p, end) for q, p in _starts(problem)]
    return [path for path in paths if len(path.durations)]


def _starts(problem: Problem) -> Iterator[tuple[Array, Array]]:
    state = problem.state
    quanta = 1 + 2 * (state.quanta + problem.oscillator.occupations.max())
    reach = _WIDTHS * np.sqrt(problem.epsilon / 2 * quanta)
    in_q, in_p = (
        reach * np.sqrt(np.linalg.inv(state.width).diagonal()),
        reach * np.sqrt(state.width.diagonal()),
    )
    signs = np.random.default_rng(0).choice([-1.0, 1.0], problem.dimension)
    outermost = np.argsort(-np.abs((state.q - state.q.mean(axis=0)) / in_q + 1j * state.p / in_p).sum(axis=1))
    for q, p in zip(state.q[outermost[:2]], state.p[outermost[:2]], strict=True):
        yield from [(q, p), (q + signs * in_q, p + signs * in_p), (q - signs * in_q, p - signs * in_p)]


def _surface(problem: Problem) -> Callable[[Array], Local]:
    """A plugin runs on the workers alone. The oscillator whose ground state is ψ₀ stands in for it."""
    if not isinstance(problem.potential, Plugin):
        return partial(derivatives, problem.potential)
    centre, hessian = problem.state.q[0], problem.state.width / problem.masses @ problem.state.width
    return lambda q: Local(0.0, hessian @ (q - centre), hessian)


def _follow(problem: Problem, q: Array, p: Array, end: float) -> Path:
    node = None if isinstance(problem.potential, Plugin) else problem.potential
    surface, roots = _surface(problem), np.sqrt(problem.masses)
    cost = (size(node) if node else 0) + problem.dimension**2 / 20
    points: list[tuple[float, Array, Array, Array]] = []
    here, time, step, shortest = surface(q), 0.0, end / 32, np.inf
    energy = expected = 0.0
    for _ in range(int(np.clip(_NODE_VISITS / cost, _FEWEST_STEPS, _MOST_STEPS))):
        if time >= end or not np.isfinite([*here.gradient, *here.hessian.flat]).all():
            break
        curvatures, modes = np.linalg.eigh(here.hessian / np.outer(roots, roots))
        frequencies, velocities, forces = (
            np.sqrt(np.abs(curvatures)),
            p / roots @ modes,
            here.gradient / roots @ modes,
        )
        energy = max(energy, velocities @ velocities / 2, spread_of_speeds(problem) ** 2 / 2)
        expected = expected or energy + forces @ forces / max(frequencies.max(), 1 / end) ** 2
        if energy > _RUNAWAY * expected:
            points, shortest = points[:1], np.inf
            break
        step = min(2 * step, end / 16, _ANGLE / frequencies.max())
        while True:
            ahead = q + step * (p - step / 2 * here.gradient) / problem.masses
            if not (node and inner_parts(node)) or step < 1e-9 * end:
                break
            if not roughness(partial(evaluate, node), node, q[:, None], ahead[:, None])[0] > ROUGH * energy:
                break
            step /= 2
            shortest = min(shortest, step)
        there = surface(ahead)
        points.append((step, frequencies, velocities, forces))
        q, p, here, time = ahead, p - step / 2 * (here.gradient + there.gradient), there, time + step
    durations, *others = (np.array([point[k] for point in points]) for k in range(4))
    return Path(durations, others[0], others[1], others[2], shortest)
