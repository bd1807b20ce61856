"""The windowed Fourier transform of an autocorrelation function, and bounds on its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hk_client.spectrum.peaks import Curve, prominent_maxima
from hk_client.statistics.document import Floats

OVERSAMPLING = 16  # points in 2πε/T, so that a parabola through three of them finds a line's centre


@dataclass(frozen=True)
class Transform:
    """S(E) = (1/πε) Re ∫₀ᵀ w(t) C(t) exp(iEt/ε) dt = Re Σₖ aₖ C(tₖ) exp(iEtₖ/ε), by the trapezoid rule.

    For C(t) = Σₙ Wₙ exp(−iEₙt/ε) this is a line of area Wₙ at each Eₙ. The rule's only error is
    aliasing: on times Δt apart, S repeats with the period 2πε/Δt.
    """

    times: Floats  # equally spaced, from 0
    window: Floats
    epsilon: float

    @property
    def period(self) -> float:
        return 2 * math.pi * self.epsilon / float(self.times[1])

    @property
    def coefficients(self) -> Floats:
        trapezoid = np.r_[0.5, np.ones(len(self.times) - 2), 0.5] * self.times[1]
        return trapezoid * self.window / (math.pi * self.epsilon)

    def curve(self, signal: NDArray[np.complex128], stderr: Floats, lowest: float) -> Curve:
        """S over one period from the energy `lowest` on.

        The same trajectories serve all times, so the errors σₖ of C(tₖ) are correlated, and the result
        does not say how. Whatever the correlation, Minkowski's inequality bounds the standard error
        of S by Σₖ aₖ σₖ, and that of dS/dE by Σₖ aₖ σₖ tₖ/ε.
        """
        intensity = self._evaluate(signal, lowest)
        errors = self.coefficients * stderr
        line = self._evaluate(np.ones_like(signal), -self.period / 2)
        return Curve(
            energy=lowest + self.period * np.arange(len(intensity)) / len(intensity),
            intensity=intensity,
            error=np.full(len(intensity), errors.sum()),
            slope_error=float(errors @ self.times) / self.epsilon,
            line_height=float(line.max()),
            faintest=1e-4,
            ripple=self._ripple(line / line.max()),
        )

    def _ripple(self, line: Floats) -> Callable[[Floats], Floats]:
        """The envelope of the side lobes of `line`, which is centred in its period."""
        centre = len(line) // 2
        lobes = [(index - centre, size) for index, size in prominent_maxima(line, 0.0) if index > centre]
        steps, sizes = np.array(lobes or [(0, 0.0)]).T
        places, envelope = steps * self.period / len(line), np.maximum.accumulate(sizes[::-1])[::-1]
        return lambda distance: np.interp(np.minimum(distance, self.period - distance), places, envelope)

    def _evaluate(self, signal: NDArray[np.complex128], lowest: float) -> Floats:
        points = 1 << math.ceil(math.log2(OVERSAMPLING * len(self.times)))
        terms = self.coefficients * signal * np.exp(1j * lowest * self.times / self.epsilon)
        return np.fft.ifft(terms, points, norm="forward").real
