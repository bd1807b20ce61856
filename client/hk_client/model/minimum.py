"""The minimum that a potential falls to from a given point, and the harmonic ground state there."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.features import degree
from hk_client.model.formula.local import Local, derivatives
from hk_client.model.formula.nodes import Node
from hk_client.model.problem import Array, Plugin, Problem

_MOST_TRIALS = 300
_CONVERGED = 1e-9  # the step that is left, in widths of the ground state
_SETTLED = 1e-5  # the last step's relative change of each curvature; at a flat minimum they keep falling
_FLAT = 1e-13  # a curvature below this share of the largest is rounding


class Well(NamedTuple):
    q: Array
    width: Array  # Γ = √M (M^(−1/2) Hess V M^(−1/2))^(1/2) √M, which is mω in one dimension


def nearest_well(potential: Node, start: Array, masses: Array, epsilon: float) -> Well:
    """Raises ValueError if the way downhill from `start` ends at no minimum with a curvature."""
    q, width = _well(potential, tuple(start), tuple(masses), epsilon)
    return Well(q.copy(), width.copy())


def with_floor(problem: Problem) -> Problem:
    """For a job that accepts losses: a trajectory that falls a zero-point energy below its well is lost.

    In a polynomial it then reaches infinity within a few steps, and on its way it would swamp any average of
    q. Other potentials may fall to a plateau, which is dissociation and no loss.
    """
    potential, masses, epsilon = problem.potential, problem.masses, problem.epsilon
    if isinstance(potential, Plugin) or not np.isfinite(degree(potential)):
        return problem
    try:
        wells = [nearest_well(potential, q, masses, epsilon) for q in problem.state.q]
    except ValueError:
        return problem
    floors = [evaluate(potential, q) - epsilon * (width.diagonal() / masses).sum() / 2 for q, width in wells]
    return replace(problem, floor=float(np.min(floors)))


@lru_cache(maxsize=16)  # a spec is turned into a problem many times
def _well(potential: Node, start: tuple[float, ...], masses: tuple[float, ...], epsilon: float) -> Well:
    roots = np.sqrt(masses)

    def weighted(x: Array) -> Local:
        value, gradient, hessian = derivatives(potential, x / roots)
        return Local(value, gradient / roots, hessian / np.outer(roots, roots))

    with np.errstate(all="ignore"):
        x, hessian = _descend(weighted, np.array(start) * roots, epsilon)
    frequencies = np.zeros_like(hessian)
    for group in coupled_groups((), hessian):  # coordinates that are uncoupled stay exactly so
        squares, axes = np.linalg.eigh(hessian[np.ix_(group, group)])
        frequencies[np.ix_(group, group)] = axes * np.sqrt(squares) @ axes.T
    return Well(x / roots, (frequencies + frequencies.T) / 2 * np.outer(roots, roots))


def _descend(local: Callable[[Array], Local], x: Array, epsilon: float) -> tuple[Array, Array]:
    """Newton's method with |curvatures|, so that it goes downhill. Returns the minimum and its Hessian.

    A step counts only if V and its gradient change as foreseen, so that it cannot leap into another well.
    """
    value, gradient, hessian = local(x)
    if not all(np.isfinite(part).all() for part in (value, gradient, hessian)):
        raise ValueError("the potential or its derivatives are undefined here; start nearer to the minimum")
    radius, before = float(np.sqrt(epsilon) / (abs(hessian).max() or 1.0) ** 0.25), None
    for _ in range(_MOST_TRIALS):
        squares, axes = np.linalg.eigh(hessian)
        least = max(_FLAT * abs(squares).max(), 1e-200)
        along = -(gradient @ axes) / np.maximum(abs(squares), least)
        tolerance = _CONVERGED * np.sqrt(epsilon) / np.maximum(abs(squares), least) ** 0.25
        if (abs(along) <= tolerance + 1e-13 * abs(x).max()).all():
            if squares[0] < -least:
                raise ValueError("leads to a maximum or a saddle; move it towards the minimum that you mean")
            if squares[0] <= least:
                break
            if not gradient.any() or (before is not None and np.allclose(squares, before, _SETTLED, 0)):
                return x + axes @ along, hessian
            x, before = x + axes @ along, squares
            value, gradient, hessian = local(x)
            continue
        step = axes @ along * min(1.0, radius / abs(along).max())
        moved = local(x + step)
        fall = -(gradient + hessian @ step / 2) @ step
        rounding = 1e-12 * abs(value) + 1e-6 * epsilon * np.sqrt(abs(squares).max())
        if (
            abs(value - fall - moved.value) <= fall / 4 + rounding
            and np.linalg.norm(moved.gradient - gradient - hessian @ step) <= np.linalg.norm(gradient) / 2
            and np.isfinite(moved.hessian).all()
        ):
            x, (value, gradient, hessian), before, radius = x + step, moved, squares, 2 * radius
        else:
            radius = float(abs(step).max()) / 4
    raise ValueError(
        "the potential falls from here to no minimum with a curvature in every direction, so it has no "
        "harmonic ground state; start nearer to one, or give a gaussian with a width"
    )
