"""Rates by the golden rule, from the line shapes of the transition dipole and the nonadiabatic coupling."""

import math
from dataclasses import dataclass

import numpy as np

from hk_client.model import units
from hk_client.spectrum import windows
from hk_client.spectrum.signal import Signal
from hk_client.spectrum.transform import Transform
from hk_client.statistics.document import Floats

_SECOND = units.unit_size("s")
_CUT_OFF = 1e-4  # of the radiative rate, for the ends of the band and of the window
_NOISY = 0.25  # of a rate, for its error
# A rate that follows the line width to more than this power is the window's, and not the molecule's. On a
# Lorentzian's wing the power is 1, and on top of a lone line −1.
_STEEP, _WIDER = 0.5, 1.2


@dataclass(frozen=True)
class Rate:
    """In 1/s. The error holds those of the sampling, the step, rounding and the end of the run."""

    value: float
    error: float
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        lifetime = f", or once in {1e9 / self.value:.3g} ns" if self.value > self.error else ""
        return f"{self.value:.3e} ± {self.error:.1e} per s{lifetime}"


def radiative(transform: Transform, signal: Signal, energies: Floats, photon: Floats, scale: float) -> Rate:
    """k = (4/3c³) ∫ ω³ S(ω) dω over evenly spaced `energies`, at which ω is `photon`.

    The window is a Gaussian. Its lines of variance σ² add 3σ²ω to the mean of ω³, which is taken off again.
    """
    cubes = photon**3 - 3 * photon * transform.fwhm**2 / (8 * math.log(2))
    weights = 4 / 3 * scale * cubes / units.LIGHT**3 * (energies[1] - energies[0])
    # The transform of ω³ is short, so only early times count, whatever the line width.
    phases = np.array([np.exp(1j * time * energies) @ weights for time in transform.times])
    value, error = _applied(transform.coefficients * phases, signal)
    error += _CUT_OFF * abs(value)
    return Rate(value * _SECOND, error * _SECOND, tuple(_noise("radiative rate", value, error)))


def internal_conversion(transform: Transform, signal: Signal, window: str, energy: float) -> Rate:
    """k = 2π S(E), where S is the line shape of the coupling τ·p, and E the initial state's energy."""
    times, width = transform.times, transform.fwhm
    weights = 2 * math.pi * transform.coefficients * np.exp(1j * energy * times)
    value, error = _applied(weights, signal)
    size = np.abs(signal.value)
    error += 2 * size[len(size) // 2 :].max() * windows.area_beyond(window, width, float(times[-1]))
    if (
        window == "lorentzian"
    ):  # The trapezoid rule misses its cusp at t = 0 by Γ Δt² C(0)/12, to first order.
        error += width * times[1] ** 2 * size[0] / 8
    error = float(error)
    warnings = _noise("rate of internal conversion", value, error)
    if not warnings:
        wider = windows.weights(window, times, _WIDER * width)[0] / np.maximum(transform.window, 1e-300)
        power = math.log(max(_applied(weights * wider, signal)[0] / value, 1e-300), _WIDER)
        cause = "the far wing of the window" if power > 0 else "one line that happens to be in resonance"
        if abs(power) > _STEEP:
            warnings.append(
                f"The rate of internal conversion rests on {cause}: it goes as fwhm^{power:.1f}. It is the "
                "molecule's only if this line shape is the true one."
            )
    return Rate(value * _SECOND, error * _SECOND, tuple(warnings))


def _applied(weights: np.ndarray, signal: Signal) -> tuple[float, float]:
    """Re Σ weights · C, and its error."""
    noise = float(np.abs(weights) @ signal.stderr)
    if signal.deviations is not None:
        noise = float(np.linalg.norm((signal.deviations @ weights).real))
    step = 0.0 if signal.step_shift is None else float((signal.step_shift @ weights).real)
    return float((signal.value @ weights).real), math.hypot(noise, step)


def _noise(name: str, value: float, error: float) -> list[str]:
    if error < _NOISY * value:
        return []
    bound = (max(value, 0) + 3 * error) * _SECOND
    return [
        f"The {name} rests on noise, and says only that it is below {bound:.1e} per s. "
        "A wider fwhm, a longer run or more samples may bring it out."
    ]
