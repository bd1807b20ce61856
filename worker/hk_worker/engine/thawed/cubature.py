"""Averages over a Gaussian of terms that have no closed form."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..errors import EngineError
from ..matrix_elements.quadrature import TOLERANCE, Remainder, gaussian_average
from .packets import Tick

_MOST_ON_A_GRID = 3  # variables
_POINTS, _FEWEST_RULES, _HYPERCUBES = 4096, 8, 16


class Integrand(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]  # of z[variable in `places`, point]
    places: tuple[int, ...]  # in (q, p)


def normal_average(
    integrand: Integrand, mean: np.ndarray, root: np.ndarray, weight: Callable[[np.ndarray], Any], tick: Tick
) -> tuple[complex, float]:
    """E[f(mean + root·s) weight(s)] for a standard normal s, and its error."""
    rank = len(mean)

    def product(s: np.ndarray) -> np.ndarray:
        return integrand.function(mean[:, None] + root @ s) * weight(s)

    tick()
    points, weights = _random_rules(rank)
    values = product(points.reshape(rank, -1)).reshape(weights.shape)
    if rank <= _MOST_ON_A_GRID and np.isfinite(values).all():
        try:
            real = _on_a_grid(lambda s: product(s).real, rank, tick)
            imag = _on_a_grid(lambda s: product(s).imag, rank, tick) if values.imag.any() else 0.0
            return complex(real, imag), TOLERANCE * float(np.abs(values).mean())
        except EngineError:
            pass  # The packet has grown far wider than the term's features. Random points still see them.
    estimates = (values * weights).sum(axis=1)
    return complex(estimates.mean()), float(estimates.std(ddof=1) / np.sqrt(len(estimates)))


def _on_a_grid(function: Callable[[np.ndarray], np.ndarray], rank: int, tick: Tick) -> float:
    term, origin = Remainder(function, tuple(range(rank)), ""), np.zeros((rank, 1), complex)
    return gaussian_average(term, origin, np.eye(rank), np.zeros(1, complex), tick)[0].real


@lru_cache(maxsize=8)
def _random_rules(rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Points [variable, rule, point] and weights [rule, point]. Each rule is unbiased.

    To be exact for cubics it has the origin, and ±r along each axis of a random frame, with r² drawn from χ²
    of rank + 2. In few variables the origin's weight has too heavy a tail, so a rule is a Latin hypercube.
    """
    rng, rules = np.random.default_rng(rank), max(_FEWEST_RULES, _POINTS // (2 * rank + 1))
    if rank <= _MOST_ON_A_GRID:
        shape = rank, _HYPERCUBES, _POINTS // _HYPERCUBES
        cells = rng.random(shape).argsort(axis=2)
        return scipy.special.ndtri((cells + rng.random(shape)) / shape[2]), np.full(shape[1:], 1 / shape[2])
    frames = np.linalg.qr(rng.standard_normal((rules, rank, rank)))[0]
    squares = rng.chisquare(rank + 2, (rules, 1))
    arms = frames * np.sqrt(squares)[:, :, None]
    points = np.concatenate([np.zeros((rules, rank, 1)), arms, -arms], axis=2)
    weights = np.hstack([1 - rank / squares, np.repeat(0.5 / squares, 2 * rank, axis=1)])
    return np.ascontiguousarray(points.transpose(1, 0, 2)), weights
