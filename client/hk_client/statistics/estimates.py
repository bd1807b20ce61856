"""Values and errors from a stream's sums. Every array is [time, channel]; what is undefined is NaN."""

from functools import cached_property

import numpy as np

from hk_client.statistics import moments as m
from hk_client.statistics.moments import Stream


class Estimates:
    """Both estimators are the ratio Σh/Σw, and its variance is Σ(h − A w)²/(Σw)² over independent units."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._weights = stream.totals["weights"]
        self._centred = np.moveaxis(stream.moments, -1, 0)
        self._plain = np.moveaxis(stream.about(np.zeros_like(stream.centre)), -1, 0)
        self.samples, self.units = self._weights[m.SAMPLES], self._weights[m.UNITS]
        # A control variate or a shifted contour can cancel all the noise, and an autocorrelation starts with
        # none. What is left is the rounding of the sums.
        noiseless = stream.sampling.control_variate or stream.sampling.windows or stream.sampling.tail_of
        self._resolution = 1e-15 * self._plain[m.REAL_SQUARED] if noiseless else 0.0
        self.real = _ratio(self._plain[m.REAL], self._weights[m.WEIGHT])
        self.imag = _ratio(self._plain[m.IMAG], self._weights[m.WEIGHT])

    def _residual(
        self, ratio: np.ndarray, top: np.ndarray, mixed: np.ndarray, bottom: np.ndarray
    ) -> np.ndarray:
        """Σ(a − ratio·b)² from Σa², Σab and Σb², with Bessel's correction."""
        correction = self.units / (self.units - 1) if self.units > 1 else np.nan
        return (top - 2 * ratio * mixed + ratio**2 * bottom) * correction

    def _error(self, *residuals: np.ndarray) -> np.ndarray:
        return _ratio(np.sqrt(np.maximum(sum(residuals), self._resolution)), self._weights[m.WEIGHT])

    @cached_property
    def _real_residual(self) -> np.ndarray:
        return self._residual(
            self.real,
            self._plain[m.REAL_SQUARED],
            self._plain[m.REAL_TIMES_WEIGHT],
            self._weights[m.WEIGHT_SQUARED],
        )

    @cached_property
    def stderr(self) -> np.ndarray:
        """Of the real part."""
        return self._error(self._real_residual)

    @cached_property
    def complex_stderr(self) -> np.ndarray:
        imaginary = self._residual(
            self.imag,
            self._plain[m.IMAG_SQUARED],
            self._plain[m.IMAG_TIMES_WEIGHT],
            self._weights[m.WEIGHT_SQUARED],
        )
        error = self._error(self._real_residual, imaginary)
        if self._stream.sampling.tail_of == "prefactor":
            # E|h|² is about the mean |R|², but comes from samples so rare that they may all be missed.
            second = self._stream.totals["spread"][:, None] / self.samples
            # Where a control variate is in use, that is already the mean square of what it leaves.
            plain = 1 - np.reshape(self._stream.maxima.get("controlled", 0.0), (-1, 1))
            least = np.maximum(second - plain * (self.real**2 + self.imag**2), 0.0)
            error = np.maximum(error, np.sqrt(least / self.samples))
        return error

    @cached_property
    def variance(self) -> np.ndarray:
        """The paper's V_t = E|h|² − |A|², with a density's unknown constant estimated by Σw/N."""
        second = _ratio(self.samples * self._plain[m.SAMPLE_SQUARES], self._weights[m.WEIGHT] ** 2)
        block = self._weights[m.BLOCK_SQUARES] / self.samples
        return np.maximum(second - block * (self.real**2 + self.imag**2), 0.0)

    @cached_property
    def normalized(self) -> np.ndarray:
        """Σx/Σn"""
        return self._stream.centre + _ratio(self._centred[m.REAL], self._centred[m.REAL, :, :1])

    @cached_property
    def normalized_stderr(self) -> np.ndarray:
        sums, norm = self._centred, self._centred[:, :, :1]
        residual = self._residual(
            _ratio(sums[m.REAL], norm[m.REAL]),
            sums[m.REAL_SQUARED],
            sums[m.REAL_TIMES_NORM],
            norm[m.REAL_SQUARED],
        )
        return _ratio(np.sqrt(np.maximum(residual, self._resolution)), np.abs(norm[m.REAL]))

    @cached_property
    def intrinsic_error(self) -> np.ndarray:
        """|A_N − A_2N|, from the first third of the units and from the rest."""
        sums, first_weight = self._plain, self._weights[m.THIRD_WEIGHT]
        first, whole = sums[m.THIRD_REAL] + 1j * sums[m.THIRD_IMAG], sums[m.REAL] + 1j * sums[m.IMAG]
        return np.abs(
            _ratio(first, first_weight) - _ratio(whole - first, self._weights[m.WEIGHT] - first_weight)
        )

    @cached_property
    def intrinsic_error_predicted(self) -> np.ndarray:
        """√(3 V_t / 2N), which for parts of N₁ and N₂ samples is √(V_t/N₁ + V_t/N₂)."""
        first = self._weights[m.THIRD_SAMPLES]
        return np.sqrt(_ratio(self.variance * self.samples, first * (self.samples - first)))


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a / np.where(b == 0, np.nan, b)
