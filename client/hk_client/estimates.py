"""Values and errors from a stream's sums. Every array is [time, channel]; what is undefined is NaN."""

from functools import cached_property

import numpy as np

from hk_client import moments as m
from hk_client.moments import Stream


class Estimates:
    """Both estimators are the ratio Σh/Σw, and its variance is Σ(h − A w)²/(Σw)² over independent units."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._weights = stream.totals["weights"]
        self._centred = np.moveaxis(stream.moments, -1, 0)
        self._plain = np.moveaxis(stream.about(np.zeros_like(stream.centre)), -1, 0)
        self.samples, self.units = self._weights[m.SAMPLES], self._weights[m.UNITS]
        # A control variate can cancel all the noise, and an autocorrelation starts with none. What is left
        # is the rounding of the sums.
        noiseless = "control_variate" in stream.sampling or "tail_of" in stream.sampling
        self._resolution = 1e-15 * self._plain[m.DD] if noiseless else 0.0
        self.real = _ratio(self._plain[m.D], self._weights[m.W])
        self.imag = _ratio(self._plain[m.Y], self._weights[m.W])

    def _residual(
        self, ratio: np.ndarray, top: np.ndarray, mixed: np.ndarray, bottom: np.ndarray
    ) -> np.ndarray:
        """Σ(a − ratio·b)² from Σa², Σab and Σb², with Bessel's correction."""
        correction = self.units / (self.units - 1) if self.units > 1 else np.nan
        return (top - 2 * ratio * mixed + ratio**2 * bottom) * correction

    def _error(self, *residuals: np.ndarray) -> np.ndarray:
        return _ratio(np.sqrt(np.maximum(sum(residuals), self._resolution)), self._weights[m.W])

    @cached_property
    def _real_residual(self) -> np.ndarray:
        return self._residual(self.real, self._plain[m.DD], self._plain[m.DW], self._weights[m.WW])

    @cached_property
    def stderr(self) -> np.ndarray:
        """Of the real part."""
        return self._error(self._real_residual)

    @cached_property
    def complex_stderr(self) -> np.ndarray:
        imaginary = self._residual(self.imag, self._plain[m.YY], self._plain[m.YW], self._weights[m.WW])
        error = self._error(self._real_residual, imaginary)
        if self._stream.sampling.get("tail_of") == "prefactor":
            # E|h|² is about the mean |R|², but comes from samples so rare that they may all be missed.
            second = self._stream.totals["spread"][:, None] / self.samples
            least = np.maximum(second - self.real**2 - self.imag**2, 0.0)
            error = np.maximum(error, np.sqrt(least / self.samples))
        return error

    @cached_property
    def variance(self) -> np.ndarray:
        """The paper's V_t = E|h|² − |A|², with a density's unknown constant estimated by Σw/N."""
        second = _ratio(self.samples * self._plain[m.HH], self._weights[m.W] ** 2)
        block = self._weights[m.SIZES] / self.samples
        return np.maximum(second - block * (self.real**2 + self.imag**2), 0.0)

    @cached_property
    def normalized(self) -> np.ndarray:
        """Σx/Σn"""
        return self._stream.centre + _ratio(self._centred[m.D], self._centred[m.D, :, :1])

    @cached_property
    def normalized_stderr(self) -> np.ndarray:
        sums, norm = self._centred, self._centred[:, :, :1]
        residual = self._residual(_ratio(sums[m.D], norm[m.D]), sums[m.DD], sums[m.DN], norm[m.DD])
        return _ratio(np.sqrt(np.maximum(residual, self._resolution)), np.abs(norm[m.D]))

    @cached_property
    def intrinsic_error(self) -> np.ndarray:
        """|A_N − A_2N|, from the first third of the units and from the rest."""
        sums, first_weight = self._plain, self._weights[m.FW]
        first, whole = sums[m.FD] + 1j * sums[m.FY], sums[m.D] + 1j * sums[m.Y]
        return np.abs(_ratio(first, first_weight) - _ratio(whole - first, self._weights[m.W] - first_weight))

    @cached_property
    def intrinsic_error_predicted(self) -> np.ndarray:
        """√(3 V_t / 2N), which for parts of N₁ and N₂ samples is √(V_t/N₁ + V_t/N₂)."""
        first = self._weights[m.F_SAMPLES]
        return np.sqrt(_ratio(self.variance * self.samples, first * (self.samples - first)))


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a / np.where(b == 0, np.nan, b)
