"""Closed forms for a Gaussian with Γ = I, at t = 0 or in the potential |q|²/2.

The integrand h is complex, and the paper's variance is V = E|h|² − A². A result holds the real part of the
estimate, whose variance is (E|h|² + Re E h²)/2 − A².
"""

import math
from typing import Any, NamedTuple

import numpy as np

SIGMA = 1 / math.sqrt(80)
# E W² and E hW for the norm, a dimension. The weight sqrt-Husimi/optimal has no E W².
WEIGHT_MOMENTS = {
    ("husimi", "sqrt_husimi"): (16 / 9, 16 / 9),
    ("optimal", "sqrt_husimi"): (9 / 5, 2.0),
    ("husimi", "optimal"): (16 / 9, 16 / 15),
}


class Packet(NamedTuple):
    """Centred at q·(1, …, 1) and p·(1, …, 1)."""

    dimension: int
    epsilon: float = 1.0
    q: float = 1.0
    p: float = 1.0

    def centre(self, t: Any) -> tuple[Any, Any]:
        return self.q * np.cos(t) + self.p * np.sin(t), self.p * np.cos(t) - self.q * np.sin(t)


class Variance(NamedTuple):
    """N times the mean squared error, for large N."""

    complex: Any
    real: Any


def mean(name: str, packet: Packet, t: Any = 0.0) -> Any:
    q, p = packet.centre(t)
    potential, kinetic = (packet.dimension * (packet.epsilon + 2 * c**2) / 4 for c in (q, p))
    energies = {"potential": potential, "kinetic": kinetic, "energy": potential + kinetic}
    return {"norm": np.ones_like(q), "q1": q, "p1": p, **energies}[name]


def _second_moment(name: str, packet: Packet, q: Any, p: Any, restored: float) -> Any:
    """E|h|² under sqrt-Husimi. `restored` is the factor ε that the paper's energies lack."""
    d, eps = packet.dimension, packet.epsilon
    c2 = {"q1": q**2, "potential": q**2, "p1": p**2, "kinetic": p**2}.get(name, q**2 + p**2)
    if name == "norm":
        factor = np.ones_like(c2)
    elif name in ("q1", "p1"):
        factor = c2 + 6 / 5 * eps
    elif name == "energy":
        factor = (d**2 * (c2 + 13 / 5 * eps) ** 2 + 24 / 5 * d * restored * (6 / 5 * eps + c2)) / 4
    else:
        factor = (d**2 * (2 * c2 + 13 / 5 * eps) ** 2 + 96 / 25 * d * restored * (3 * eps + 5 * c2)) / 16
    return (16 / 5) ** d * factor


def sqrt_husimi(name: str, packet: Packet, t: Any = 0.0) -> Variance:
    """For every observable here, E h² = (16/9)^D A²."""
    second, a2 = _second_moment(name, packet, *packet.centre(t), packet.epsilon), mean(name, packet, t) ** 2
    return Variance(second - a2, (second + (16 / 9) ** packet.dimension * a2) / 2 - a2)


def as_printed(name: str, packet: Packet, t: float = 0.0) -> float:
    """The sqrt-Husimi variance as the paper's appendix has it, slips and all."""
    q, p = packet.centre(t)
    if name in ("q1", "p1"):
        centre = mean(name, packet, t)
        return float(_second_moment(name, packet, q, p, 1.0) - (centre if t else centre**2))
    if t:
        p = packet.q * math.cos(t) - packet.p * math.sin(t)
    subtracted = (1 if name == "norm" else 4) * mean(name, packet._replace(q=q, p=p)) ** 2
    return float(_second_moment(name, packet, q, p, 1.0) - subtracted)


def optimal_norm(d: Any) -> Variance:
    """|h| = (4/3)^D and E h² = (16/21)^D."""
    return Variance((16 / 9) ** d - 1, ((16 / 9) ** d + (16 / 21) ** d) / 2 - 1)


def weighted_norm(weight: tuple[str, str], d: int) -> Variance:
    """E|h − W|² for W = ρ₁/ρ₂."""
    crude = optimal_norm(d) if weight[1] == "optimal" else sqrt_husimi("norm", Packet(d))
    square, mixed = WEIGHT_MOMENTS[weight]
    return Variance(*(variance + 1 + square**d - 2 * mixed**d for variance in crude))


def sqrt_husimi_norm_scatter(d: int, samples: int) -> float:
    """The standard error of the norm's sample variance, from E|h|⁴ = (256/9)^D."""
    return math.sqrt(((256 / 9) ** d - (16 / 5) ** (2 * d)) / samples)


def typical_husimi_norm(d: int, samples: int) -> float:
    """The norm's infinite Husimi variance, less the samples that half of all studies of this size never meet.

    |h| = exp(s/2), where s is the difference of two independent Gamma(D) variables.
    """
    step = 0.02
    x = np.arange(step / 2, 60 + 6 * d, step)
    gamma = np.exp((d - 1) * np.log(x) - x - math.lgamma(d)) * step
    chance, s = np.convolve(gamma, gamma[::-1]), step * np.arange(1 - len(x), len(x))
    met = np.cumsum(chance[::-1])[::-1] > math.log(2) / samples
    return float(chance[met] @ np.exp(s[met])) - 1


def henon_heiles_energy(packet: Packet) -> float:
    c, v = packet.q, packet.epsilon / 2
    second, third, fourth = c**2 + v, c**3 + 3 * c * v, c**4 + 6 * c**2 * v + 3 * v**2
    bond = SIGMA * (c * second - third / 3) + SIGMA**2 / 8 * (fourth + second**2)
    return float(mean("energy", packet) + (packet.dimension - 1) * bond)
