"""A wave between the points of its grid, from its Fourier series."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy

from hk_client.model.problem import Array
from hk_worker.engine.exact.grid import MOMENTUM, POSITION, Grid, Wave, probabilities

_CHUNK = 1 << 16


def wavefunction(wave: Wave, grid: Grid, axes: list[Array]) -> Wave:
    """ψ on the product of the evenly spaced `axes`."""
    for j, x in enumerate(axes):
        values = _series(scipy.fft.fft(np.moveaxis(wave, j, -1), norm="forward"), grid, j, x)
        carrier = np.exp(1j * grid.middle[MOMENTUM, j] * (x - grid.middle[POSITION, j]) / grid.epsilon)
        wave = np.moveaxis(values * carrier / math.sqrt(grid.spacing[POSITION, j]), -1, j)
    return wave


def density(wave: Wave, grid: Grid, j: int, x: Array) -> Array:
    """∫|ψ|² over every coordinate but j, at the evenly spaced `x`."""
    marginal = sum(lines.sum(axis=0) for _, lines in _fine_lines(wave, j))
    values = _series(scipy.fft.fft(marginal) / grid.lengths[POSITION, j], grid, j, x)
    return np.maximum(values.real, 0)


def beyond_plane(wave: Wave, grid: Grid, normal: Array, offset: float) -> float:
    """∫|ψ|² over normal·q > offset. Along the axis that is nearest the normal, the series is integrated:

    ∫ₜ¹ Σ cₘ exp(2πimu) du = c₀ (1 − t) + 2 Re Σ_{m>0} cₘ (1 − exp(2πimt))/(2πim)
    """
    j = int(np.argmax(abs(normal) * grid.spacing[POSITION]))
    others = sum((normal[i] * x for i, x in enumerate(grid.positions) if i != j), np.zeros([1] * wave.ndim))
    crossings = np.moveaxis((offset - others) / normal[j], j, -1).reshape(-1, 1)
    t = np.clip((crossings - grid.bounds[POSITION, j, 0]) / grid.lengths[POSITION, j], 0, 1)
    rates = 2j * math.pi * np.arange(1, grid.shape[j] + 1)
    above = total = 0.0
    for rows, lines in _fine_lines(wave, j):
        c = scipy.fft.rfft(lines)
        waves = c[:, 1:] * (1 - np.exp(rates * t[rows])) / rates
        above += c[:, 0].real @ (1 - t[rows, 0]) + 2 * waves.real.sum()
        total += c[:, 0].real.sum()
    return float(np.clip(above if normal[j] > 0 else total - above, 0, total))


def _fine_lines(wave: Wave, j: int) -> Iterator[tuple[slice, Array]]:
    """The probabilities along axis j, some lines at a time, at twice the points: |ψ|² has twice ψ's band."""
    n = wave.shape[j]
    lines = np.moveaxis(wave, j, -1).reshape(-1, n)
    count = max(1, _CHUNK // n)
    for start in range(0, len(lines), count):
        rows = slice(start, start + count)
        spectrum = scipy.fft.fft(lines[rows], norm="ortho")
        padded = np.hstack([spectrum[:, : n // 2], np.zeros_like(spectrum), spectrum[:, n // 2 :]])
        yield rows, probabilities(scipy.fft.ifft(padded, norm="ortho", overwrite_x=True))


def _series(coefficients: Wave, grid: Grid, j: int, x: Array) -> Wave:
    """Σₘ cₘ exp(2πimu) at u = (x − lower end)/length, and 0 outside the grid; c is in the FFT's order.

    With u = u₀ + kδ and 2mk = m² + k² − (k − m)², the sum is a convolution (Bluestein's algorithm).
    """
    n = coefficients.shape[-1]
    values = np.zeros((*coefficients.shape[:-1], len(x)), dtype=np.complex128)
    u = (x - grid.bounds[POSITION, j, 0]) / grid.lengths[POSITION, j]
    inside = (u >= 0) & (u <= 1)
    if not inside.any():
        return values
    u = u[inside]
    delta = (u[-1] - u[0]) / max(len(u) - 1, 1)
    m, k = np.arange(n) - n // 2, np.arange(len(u))
    lags = np.arange(-m[-1], len(u) - m[0])
    length = scipy.fft.next_fast_len(len(lags))
    left = scipy.fft.fftshift(coefficients, axes=-1) * np.exp(1j * math.pi * m * (2 * u[0] + delta * m))
    product = scipy.fft.fft(left, length) * scipy.fft.fft(np.exp(-1j * math.pi * delta * lags**2), length)
    values[..., inside] = scipy.fft.ifft(product)[..., n - 1 + k] * np.exp(1j * math.pi * delta * k**2)
    return values
