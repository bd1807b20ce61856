"""The longest time step that jumps over no feature of the potential, along paths that are given.

A trajectory that hops over a thin barrier never feels it. Its energy is kept, and half the step may hop over
it as well, so only a look at the potential between the steps can tell.
"""

from collections.abc import Callable

import numpy as np

from hk_client.model.formula.features import degree, inner_parts, roughness
from hk_client.model.problem import Array, Plugin, Problem

# A departure from a cubic counts from this share of the kinetic energy on. A Gaussian barrier that stops the
# packet is then crossed in about ten steps.
ROUGH = 3e-3
_MOST_SEGMENTS = 512
_HALVINGS = 40


def may_hide_features(problem: Problem) -> bool:
    return isinstance(problem.potential, Plugin) or bool(inner_parts(problem.potential))


def is_quadratic(problem: Problem) -> bool:
    return not isinstance(problem.potential, Plugin) and degree(problem.potential) <= 2


def resolving_step(
    problem: Problem, potential: Callable[[Array], Array], q: Array, speed: Array, shortest: float
) -> float:
    """Infinite if any step will do, and below `shortest` if that does not.

    The paths are q[point, coordinate, path], with the mass-weighted speed[point, path]. Between two points a
    path is taken as straight. Such segments are halved for as long as the potential is rough along them.
    """
    node = None if isinstance(problem.potential, Plugin) else problem.potential
    start, end = (np.hstack(list(points)) for points in (q[:-1], q[1:]))
    fastest = np.fmax(speed[:-1], speed[1:]).ravel()
    kinetic = np.tile(np.fmax.reduce(speed) ** 2 / 2, len(q) - 1)
    duration = np.sqrt(problem.masses @ (end - start) ** 2) / np.maximum(fastest, 1e-300)
    step, chosen = np.inf, np.flatnonzero(np.isfinite(duration))
    for _ in range(_HALVINGS):
        start, end, duration, kinetic = (x[..., chosen] for x in (start, end, duration, kinetic))
        if not duration.size or step < shortest:
            break
        excess = roughness(potential, node, start, end) / (ROUGH * kinetic)
        rough = np.argsort(-excess, kind="stable")[: min(_MOST_SEGMENTS, int((excess > 1).sum()))]
        step = min(step, duration[rough].min(initial=np.inf) / 2)
        middle = (start + end) / 2
        start, end = np.hstack([start, middle]), np.hstack([middle, end])
        duration, kinetic = np.tile(duration / 2, 2), np.tile(kinetic, 2)
        chosen = np.concatenate([rough, rough + len(excess)])
    return float(step)


def step_divisor(problem: Problem, resolving: float) -> int:
    """The power of two by which the job's step must be divided to be no longer than `resolving`."""
    return 1 << int(np.ceil(np.log2(np.clip(problem.step / max(resolving, 1e-300), 1, 2.0**30))))
