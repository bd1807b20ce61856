"""Matrix elements of a potential whose quadrature would cost too much, by sampling.

With x = Re q̄, Σ = LLᵀ, κ = L⁻¹ Im q̄ and s ~ N(0, 1), split V into its Taylor polynomial T at x and a rest:

    E[V(q̄ + ξ)] = V + i ∇V·Lκ + ½ tr(∇²V L(1 − κκᵀ)Lᵀ) + e^{|κ|²/2} E[(V − T)(x + Ls) e^{iκ·s}]

The last mean is estimated from a few points ±s. That estimate is unbiased, so nothing is approximated: its
noise joins that of the pairs, and the standard error includes it.
"""

import hashlib
from collections.abc import Callable

import numpy as np

from hk_client.planning.cost import SAMPLED_POINTS

Evaluate = Callable[[np.ndarray, int], list[np.ndarray]]  # V and its derivatives up to an order, at q[D, n]


def sampled_average(
    evaluate: Evaluate, mean: np.ndarray, covariance: np.ndarray, log_scale: np.ndarray
) -> np.ndarray:
    """An unbiased estimate of e^log_scale E[V(mean + ξ)] for each sample of mean[coordinate, sample]."""
    result = np.zeros(len(log_scale), dtype=complex)
    used = np.flatnonzero(np.isfinite(log_scale) & np.isfinite(mean).all(axis=0))
    if not len(used):
        return result
    x, y, log_scale = mean.real[:, used], mean.imag[:, used], log_scale[used]
    value, gradient, hessian = (part.copy() for part in evaluate(x, 2))
    curvature = np.einsum("ijn,ij->n", hessian, covariance) - _quadratic(hessian, y)
    taylor = value + 1j * (gradient * y).sum(axis=0) + curvature / 2

    root = np.linalg.cholesky(covariance)
    wave = np.linalg.solve(root, y)
    log_rest = log_scale + 0.5 * (wave**2).sum(axis=0)
    # A pair gets points in proportion to the noise that it would bring, which tames the heaviest ones.
    shares = np.exp(log_rest.real - log_rest.real.max())
    counts = 1 + (shares / shares.mean() * (SAMPLED_POINTS / 2 - 1)).astype(int)
    owner = np.repeat(np.arange(len(used)), counts)
    s = _generator(x).standard_normal((len(x), len(owner)))
    move, phase = root @ s, np.exp(1j * (wave[:, owner] * s).sum(axis=0))
    even = value[owner] + _quadratic(hessian[:, :, owner], move) / 2
    odd = (gradient[:, owner] * move).sum(axis=0)
    ahead, behind = np.split(evaluate(np.hstack([x[:, owner] + move, x[:, owner] - move]), 0)[0], 2)
    rests = ((ahead - even - odd) * phase + (behind - even + odd) * phase.conj()) / 2
    rest = np.add.reduceat(rests, np.cumsum(counts) - counts) / counts
    result[used] = np.exp(log_scale) * taylor + np.exp(log_rest) * rest
    return result


def _quadratic(hessian: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.einsum("in,ijn,jn->n", v, hessian, v)


def _generator(x: np.ndarray) -> np.random.Generator:
    """Seeded by the pairs, which the job's seed has drawn. Single precision hides a processor's rounding."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(x.astype("<f4").tobytes()).digest()))
