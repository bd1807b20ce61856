"""Matrix elements of functions of a few coordinates that have no closed form.

With Σ = LLᵀ the covariance of those coordinates and κ = L⁻¹ Im q̄,

    E[f(q̄ + ξ)] = e^{|κ|²/2} ∫ f(Re q̄ + Ls) e^{iκ·s} N(s; 0, I) ds.

This stays on the real axis, so poles of f off it do no harm. The trapezoid rule converges exponentially, and
its error is the integrand's Fourier transform at the grid's highest frequency, which is measured.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import EngineError
from ..propagation.propagator import Tick

TOLERANCE = 1e-6
_REACH = 8.0  # standard deviations
_MOST_NODES = {1: 4097, 2: 513, 3: 129}  # along one axis
_POINTS_AT_ONCE = 1 << 16
_NEGLIGIBLE = -36.0  # in the logarithm, beside the largest sample


class Remainder(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]  # of q[coordinate in `coordinates`, point]
    coordinates: tuple[int, ...]
    text: str


def gaussian_average(
    remainder: Remainder, mean: np.ndarray, covariance: np.ndarray, log_scale: np.ndarray, tick: Tick
) -> np.ndarray:
    """e^log_scale E[f(mean + ξ)] for each sample of mean[coordinate, sample]."""
    chosen = list(remainder.coordinates)
    root = np.linalg.cholesky(covariance[np.ix_(chosen, chosen)])
    wave = np.linalg.inv(root) @ mean[chosen].imag
    log_scale = log_scale + 0.5 * (wave**2).sum(axis=0)
    finite = np.isfinite(log_scale)
    used = np.flatnonzero(
        finite & (log_scale.real > log_scale.real[finite].max(initial=-np.inf) + _NEGLIGIBLE)
    )
    scale, centres, wave = np.exp(log_scale[used]), mean[chosen].real[:, used], wave[:, used]
    result = np.zeros(len(log_scale), dtype=complex)
    nodes = 33
    while len(used):
        step = max(1, _POINTS_AT_ONCE // nodes ** len(chosen))
        parts = []
        for i in range(0, len(used), step):
            parts.append(_trapezoid(remainder, centres[:, i : i + step], root, wave[:, i : i + step], nodes))
            tick()
        value, error, size = map(np.concatenate, zip(*parts, strict=True))
        if np.abs(scale) @ error <= TOLERANCE * (np.abs(scale) @ size) < np.inf:
            result[used] = scale * value
            break
        nodes = 2 * nodes - 1
        if nodes > _MOST_NODES[len(chosen)] or not np.isfinite(size).all():
            raise EngineError(
                f"the quadrature of the term {remainder.text} does not converge: where the packet goes, the term "
                "is singular, undefined or much narrower than the frozen Gaussians. Smooth the term, raise "
                "frozen_width, or leave out the observables that hold it"
            )
    return result


def _trapezoid(
    remainder: Remainder, centres: np.ndarray, root: np.ndarray, wave: np.ndarray, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each sample: the integral, an estimate of its error, and the integral of |f|."""
    rank, count = centres.shape
    s, spacing = np.linspace(-_REACH, _REACH, nodes, retstep=True)
    weights = spacing * np.exp(-0.5 * s * s) / np.sqrt(2 * np.pi)
    offsets = root @ np.stack(np.meshgrid(*[s] * rank, indexing="ij")).reshape(rank, -1)
    f = remainder.function((centres[:, :, None] + offsets[:, None]).reshape(rank, -1)).reshape(
        count, *[nodes] * rank
    )

    def integrate(values: np.ndarray, axis: int = -1, factor: np.ndarray | None = None) -> np.ndarray:
        for k in reversed(range(rank)):
            values = values @ (weights * factor if k == axis else weights)
        return values

    magnitude, index = np.abs(f), np.arange(nodes)
    alternating, ends = (-1.0) ** index, (index % (nodes - 1) == 0) * 1.0
    error = sum(np.abs(integrate(f, k, alternating)) + integrate(magnitude, k, ends) for k in range(rank))

    # e^{iκs} as a geometric series. Waves beyond the grid's reach would alias, and their true share is below `error`.
    phases = np.repeat(np.exp(1j * spacing * wave)[..., None], nodes, axis=-1)
    phases[..., 0] = np.exp(-1j * _REACH * wave) * (np.abs(wave) * spacing < np.pi)
    phases = np.cumprod(phases, axis=-1) * weights
    value = (f.reshape(count, -1, nodes) @ phases[-1].view(float).reshape(count, nodes, 2)).view(complex)
    for k in reversed(range(rank - 1)):
        value = value.reshape(count, -1, nodes) @ phases[k][..., None]
    return value.reshape(count), np.asarray(error), integrate(magnitude)
