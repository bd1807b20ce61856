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
from .sampled import Evaluate, sampled_average

TOLERANCE = 1e-6  # of the mean of |f|
# Far from a barrier that mean is all but zero. The error may then be this share of the largest |f|, or of 1.
_FLOOR = 1e-9
_REACH, _SPACING = 8.0, 0.5  # in standard deviations, to begin with
_LONGEST_REACH = 27.0
_MOST_NODES = {1: 16385, 2: 1025, 3: 165}  # along one axis
_GROWTH = 1.5
_POINTS_AT_ONCE = 1 << 16
_NEGLIGIBLE = -36.0  # in the logarithm, beside the largest sample
_PROBES = 2
_SHIFT = np.sqrt([2.0, 3.0, 7.0]) % 1  # in spacings; no small whole multiples of these add up to a whole


class Remainder(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]  # of q[coordinate in `coordinates`, point]
    coordinates: tuple[int, ...]
    text: str
    derivatives: Evaluate | None = None  # given where sampling is to take the place of quadrature


class _Integrals(NamedTuple):
    value: np.ndarray
    rough: np.ndarray  # the error from the spacing
    cut: np.ndarray  # the error from the reach
    allowed: np.ndarray


def gaussian_average(
    remainder: Remainder, mean: np.ndarray, covariance: np.ndarray, log_scale: np.ndarray, tick: Tick
) -> np.ndarray:
    """e^log_scale E[f(mean + ξ)] for each sample of mean[coordinate, sample]."""
    if remainder.derivatives:
        tick()
        return sampled_average(remainder.derivatives, mean, covariance, log_scale)
    chosen = list(remainder.coordinates)
    root = np.linalg.cholesky(covariance[np.ix_(chosen, chosen)])
    wave = np.linalg.inv(root) @ mean[chosen].imag
    log_scale = log_scale + 0.5 * (wave**2).sum(axis=0)
    result = np.zeros(len(log_scale), dtype=complex)
    logs = np.where(np.isfinite(log_scale), log_scale.real, -np.inf)
    used = np.flatnonzero(logs > logs.max() + _NEGLIGIBLE)
    if not len(used):
        return result
    used = used[np.argsort(-logs[used])]
    shares, centres, wave = np.exp(logs[used] - logs.max()), mean[chosen].real[:, used], wave[:, used]
    reach, spacing = _REACH, _SPACING
    while reach <= _LONGEST_REACH and 2 * reach / spacing < _MOST_NODES[len(chosen)]:
        rule = _Trapezoid(remainder, root, reach, spacing, tick)
        # The heaviest samples go first, which turns a poor grid down cheaply.
        found = rule.probe(centres[:, :_PROBES], wave[:, :_PROBES])
        weights = shares[:_PROBES]
        if weights @ (found.rough + found.cut) <= weights @ found.allowed:
            found, weights = rule.integrate(centres, wave), shares
        rough, cut, allowed = (weights @ x for x in found[1:])
        if rough + cut <= allowed < np.inf:
            result[used] = np.exp(log_scale[used]) * found.value
            return result
        if not np.isfinite(allowed):
            break
        # An integrand that is cut off looks rough too, but no more so than it is large at the edge.
        reach, spacing = (reach * _GROWTH, spacing) if cut > rough / 4 else (reach, spacing / _GROWTH)
    raise EngineError(
        f"the quadrature of the term {remainder.text} does not converge: where the packet goes, the term is "
        "singular, undefined, growing too fast or much narrower than the frozen Gaussians. Smooth the term, "
        "raise frozen_width, or leave out the observables that hold it"
    )


class _Trapezoid:
    def __init__(
        self, remainder: Remainder, root: np.ndarray, reach: float, spacing: float, tick: Tick
    ) -> None:
        self._function, self._root, self._spacing, self._tick = remainder.function, root, spacing, tick
        half, rank = round(reach / spacing), len(root)
        self._nodes = s = spacing * np.arange(-half, half + 1)
        self._offsets = root @ np.stack(np.meshgrid(*[s] * rank, indexing="ij")).reshape(rank, -1)
        self._weights = spacing * np.exp(-0.5 * s * s) / np.sqrt(2 * np.pi)

    def probe(self, centres: np.ndarray, wave: np.ndarray) -> _Integrals:
        """Also compare with a shifted grid, since a ripple as long as the spacing looks like a constant."""
        found, shift = self.integrate(centres, wave), self._spacing * _SHIFT[: len(centres)]
        # N(s + δ) = N(s) e^{−δ·s − δ²/2}
        moved = self.integrate(centres + (self._root @ shift)[:, None], wave + 1j * shift[:, None]).value
        moved *= np.exp(1j * shift @ wave - shift @ shift / 2)
        return found._replace(rough=np.maximum(found.rough, np.abs(moved - found.value)))

    def integrate(self, centres: np.ndarray, wave: np.ndarray) -> _Integrals:
        step, parts = max(1, _POINTS_AT_ONCE // self._offsets.shape[1]), []
        for i in range(0, centres.shape[1], step):
            parts.append(self._integrate(centres[:, i : i + step], wave[:, i : i + step]))
            self._tick()
        return _Integrals(*map(np.concatenate, zip(*parts, strict=True)))

    def _total(self, values: np.ndarray) -> np.ndarray:
        while values.ndim > 1:
            values = values @ self._weights
        return values

    def _integrate(self, centres: np.ndarray, wave: np.ndarray) -> _Integrals:
        (rank, count), nodes, weights = centres.shape, len(self._nodes), self._weights
        points = (centres[:, :, None] + self._offsets[:, None]).reshape(rank, -1)
        f = self._function(points).reshape(count, *[nodes] * rank)
        size, alternating = np.abs(f), weights * (-1.0) ** np.arange(nodes)
        rough, cut = np.zeros(count), np.zeros(count)
        for axis in range(1, rank + 1):
            # Line by line: the roughness of a ridge that runs askew would cancel in a sum over the lines.
            rough += self._total(np.abs(np.moveaxis(f, axis, -1) @ alternating))
            cut += self._total(size.take([0, -1], axis).sum(axis)) * weights[0] / self._spacing
        floor = _FLOOR * np.minimum(1.0, size.reshape(count, -1).max(axis=1))

        # e^{iκs} as a geometric series. Faster waves would alias, and their true share is below `rough`.
        phases = np.repeat(np.exp(1j * self._spacing * wave)[..., None], nodes, axis=-1)
        phases[..., 0] = np.exp(1j * self._nodes[0] * wave) * (np.abs(wave.real) * self._spacing < np.pi)
        phases = np.cumprod(phases, axis=-1) * weights
        value = (f.reshape(count, -1, nodes) @ phases[-1].view(float).reshape(count, nodes, 2)).view(complex)
        for k in reversed(range(rank - 1)):
            value = value.reshape(count, -1, nodes) @ phases[k][..., None]
        return _Integrals(value.reshape(count), rough, cut, TOLERANCE * self._total(size) + floor)
