"""The windowed Fourier transform of a correlation function, and its error."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.spectrum.curve import Curve, LineShape
from hk_client.spectrum.maxima import prominent_maxima
from hk_client.spectrum.signal import Signal
from hk_client.statistics.document import Floats

OVERSAMPLING = 16  # points in 2πε/T, so that a parabola through three of them finds a line's centre
# By so many errors a peak must stand out. A true error is itself uncertain, and noise has hundreds of
# places to try: with 16 groups it passes 5 errors at one place in 10,000. A bound is seldom reached at all.
SIGMAS, SIGMAS_OF_BOUND = 5.0, 2.0


@dataclass(frozen=True)
class Transform:
    """S(E) = (1/πε) Re ∫₀ᵀ w(t) C(t) exp(iEt/ε) dt = Re Σₖ aₖ C(tₖ) exp(iEtₖ/ε), by the trapezoid rule.

    For C(t) = Σₙ Wₙ exp(−iEₙt/ε) this is a line of area Wₙ at each Eₙ. The rule's only error is
    aliasing: on times Δt apart, S repeats with the period 2πε/Δt.
    """

    times: Floats  # equally spaced, from 0
    window: Floats
    epsilon: float
    fwhm: float  # of the window's lines

    @property
    def period(self) -> float:
        return 2 * math.pi * self.epsilon / float(self.times[1])

    @property
    def coefficients(self) -> Floats:
        trapezoid = np.r_[0.5, np.ones(len(self.times) - 2), 0.5] * self.times[1]
        return trapezoid * self.window / (math.pi * self.epsilon)

    def curve(self, signal: Signal, lowest: float) -> Curve:
        """S over one period from the energy `lowest` on.

        The errors σₖ of C(tₖ) are correlated, and the groups of samples say how. Without them,
        Minkowski's inequality bounds the error of S by Σₖ aₖ σₖ, and that of dS/dE by Σₖ aₖ σₖ tₖ/ε.
        """
        intensity, errors = self._evaluate(signal.value, lowest), self.coefficients * signal.stderr
        scatter = None
        if signal.deviations is not None:
            scatter = np.array([self._evaluate(group, lowest) for group in signal.deviations])
        return Curve(
            energy=lowest + self.period * np.arange(len(intensity)) / len(intensity),
            intensity=intensity,
            error=np.full(len(intensity), errors.sum())
            if scatter is None
            else np.linalg.norm(scatter, axis=0),
            line=self._line(float(abs(signal.value).max())),
            sigmas=SIGMAS_OF_BOUND if scatter is None else SIGMAS,
            slope_bound=float(errors @ self.times) / self.epsilon,
            scatter=scatter,
            step_shift=None if signal.step_shift is None else self._evaluate(signal.step_shift, lowest),
            step_seen=signal.step_seen,
        )

    def _line(self, size: float) -> LineShape:
        """`size` is about the sum of all the lines' weights."""
        whole = self._evaluate(np.ones(len(self.times)), 0.0)
        height, half = float(whole[0]), len(whole) // 2
        distances = np.arange(len(whole)) * self.period / len(whole)
        lobes = [(i, size) for i, size in prominent_maxima(np.roll(whole, half) / height, 0.0) if i > half]
        steps, sizes = np.array(lobes or [(half, 0.0)]).T
        places, envelope = (steps - half) * distances[1], np.maximum.accumulate(sizes[::-1])[::-1]

        def profile(distance: Floats) -> Floats:
            """Straight lines between the points would blunt the top, so that is summed afresh."""
            values, near = np.interp(distance, distances, whole), distance < self.fwhm / 2
            values[near] = np.cos(np.outer(distance[near], self.times / self.epsilon)) @ self.coefficients
            return values / height

        return LineShape(
            height=height,
            fwhm=self.fwhm,
            profile=profile,
            ripple=lambda distance: np.interp(np.minimum(distance, self.period - distance), places, envelope),
            faintest=1e-4 * size,
        )

    def _evaluate(self, signal: NDArray[Any], lowest: float) -> Floats:
        points = 1 << math.ceil(math.log2(OVERSAMPLING * len(self.times)))
        terms = self.coefficients * signal * np.exp(1j * lowest * self.times / self.epsilon)
        return np.fft.ifft(terms, points, norm="forward").real
