"""Choosing the period of a sampled spectrum that holds the real energies.

Output times Δt apart cannot tell E from E + 2πε/Δt, so this has to come from elsewhere: from the
classical energies of the initial state.
"""

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.problem import Plugin, Problem
from hk_client.statistics.document import Floats

POINTS = 4096
TAIL = 0.002  # the share of the state that may lie beyond either end of the period unremarked


def classical_energies(problem: Problem) -> Floats | None:
    """H(q, p) at fixed random points with the state's means and covariances. None for a plugin.

    For a Gaussian they follow its Wigner function. Interference in a superposition is left out.
    """
    if isinstance(problem.potential, Plugin):
        return None
    state, random = problem.state, np.random.default_rng(0)
    shares = abs(state.coefficients) ** 2
    terms = random.choice(len(shares), POINTS, p=shares / shares.sum())
    # A Hermite function lies near the circle of radius √(2n + 1), which a wide Gaussian would overshoot.
    angle = random.uniform(0, 2 * np.pi, (POINTS, problem.dimension))
    ring = np.sqrt(2 * state.quanta) * np.array([np.cos(angle), np.sin(angle)])
    x, y = np.sqrt(problem.epsilon) * (ring + random.normal(0, np.sqrt(0.5), ring.shape))
    root = np.linalg.cholesky(state.width)
    q, p = state.q[terms] + x @ np.linalg.inv(root), state.p[terms] + y @ root.T
    energies = (p**2 / (2 * problem.masses)).sum(axis=1) + evaluate(problem.potential, q.T)
    finite = energies[np.isfinite(energies)]
    return finite if finite.size else None


def best_centre(energies: Floats, period: float) -> float:
    """The middle of a period that holds as many of the energies as can be."""
    low, high = np.quantile(energies, [TAIL / 2, 1 - TAIL / 2])
    if high - low < period:
        return float(low + high) / 2
    ordered = np.sort(energies)
    held = np.searchsorted(ordered, ordered + period) - np.arange(len(ordered))
    return float(ordered[held.argmax()]) + period / 2


def folded_share(energies: Floats, centre: float, period: float, span: float) -> float:
    """The share of the energies that lie in another period, and appear within `span` around `centre`."""
    shifts = np.round((energies - centre) / period)
    return float(np.mean((shifts != 0) & (abs(energies - centre - shifts * period) <= span / 2)))
