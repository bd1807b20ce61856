"""Fourier sums over evenly spaced times at evenly spaced frequencies, by Bluestein's chirp transform."""

import numpy as np
import scipy


class ChirpTransform:
    """F[j] = Σₖ f[k] exp(i ωⱼ k Δt) for up to `length` times.

    With ωⱼ = ω₀ + j δω and 2jk = j² + k² − (j − k)², the sum is a convolution, which FFTs do.
    """

    def __init__(self, frequencies: np.ndarray, spacing: float, length: int) -> None:
        count = len(frequencies)
        turn = (frequencies[-1] - frequencies[0]) / (count - 1) * spacing / 2
        k, self._size = np.arange(length), scipy.fft.next_fast_len(length + count - 1)
        self._before = np.exp(1j * (frequencies[0] * spacing * k + turn * k**2))
        self._kernel = scipy.fft.fft(np.exp(-1j * turn * np.arange(1 - length, count) ** 2), self._size)
        self._after = np.exp(1j * turn * np.arange(count) ** 2)
        self._wanted = slice(length - 1, length - 1 + count)

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        """From [signal, time] to [signal, frequency]."""
        product = scipy.fft.fft(signals * self._before[: signals.shape[1]], self._size)
        product *= self._kernel
        return np.asarray(scipy.fft.ifft(product, overwrite_x=True)[:, self._wanted] * self._after)
