"""Whether a Herman–Kluk job has enough samples to say anything, from variances in closed form."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hk_client.model import kinds
from hk_client.model.formula.local import derivatives
from hk_client.model.problem import Array, Plugin, Problem
from hk_client.model.scales import Scales
from hk_client.model.spec import JobSpec
from hk_client.model.spec.contour import contour_obstacle

# A norm or an overlap is at most 1, so an error of this size leaves nothing to learn.
_USELESS = 0.5
# The shifted contour gives up on a coordinate once its frequencies across the packet have drifted apart by
# this many radians. In a chain of twenty quartic oscillators it worked at 0.2 and failed at 0.4.
_DEPHASED = 0.6


def hopeless(spec: JobSpec, problem: Problem, scales: Scales) -> Iterator[str]:
    """The variances are low estimates, so that a job which can converge is not warned."""
    if not spec.traits.takes_density:
        return
    samples, most = spec.sampling.samples, math.log(spec.sampling.samples * _USELESS**2)
    found = []
    if any(observable.traits.pairs for observable in problem.observables):
        found.append(("norm", *_pairs(spec, problem, scales)))
    if any(observable.traits.overlap for observable in problem.observables) and scales.in_well:
        cure = "Set the widths to the local mω."
        found.append(("autocorrelation", _prefactor(problem, scales.in_well.widths), cure))
    for name, logarithm, cure in found:
        # A job with only a few samples is told of that by its result.
        if logarithm > max(most, math.log(100)):
            variance = math.exp(min(logarithm, 690))
            yield (
                f"This job cannot converge: with {samples:,} samples the {name}'s error will be about "
                f"{math.sqrt(variance / samples):.1g} or more, and an error of "
                f"0.1 takes {100 * variance:.0e}. {cure}"
            )


def _pairs(spec: JobSpec, problem: Problem, scales: Scales) -> tuple[float, str]:
    """The logarithm of the norm's second moment, and what would lower it.

    Each of q and p gives the factor 4s/√((2s − 1)(6s − 1)) for sqrt-Husimi, and 4s/(4s − 1) for the best real
    density. Here s is the Husimi density's variance in that direction: 1 for a pure state of the frozen
    width, and 1 + n with n thermal quanta.
    """
    size, wigner = problem.dimension, problem.oscillator.wigner_covariance / problem.epsilon
    width = problem.frozen_width
    ratios = [width @ wigner[:size, :size], np.linalg.solve(width, wigner[size:, size:])]
    s = 0.5 + np.linalg.eigvals(ratios).real
    density, obstacle = kinds.DENSITIES[spec.sampling.density], contour_obstacle(spec.sampling, problem)
    factors = 4 * s / (np.sqrt((2 * s - 1) * (6 * s - 1)) if density.singles else 4 * s - 1)
    others = "the method wigner or thawed, or fewer coordinates"
    if density.shifts == "never":
        advice = (
            f"Try {others}." if obstacle else "Use sampling.density auto, whose error hardly grows with D."
        )
        return float(np.log(factors).sum()), advice
    if obstacle:
        return float(np.log(factors).sum()), f"The shifted contour would help, but {obstacle}. Try {others}."
    stuck = _anharmonic_coordinates(problem, scales)
    cure = f"{stuck} coordinates are too anharmonic for the shifted contour. Try a shorter time, {others}."
    return stuck * min(math.log(16 / 9), float(np.log(factors).sum()) / size), cure


def _anharmonic_coordinates(problem: Problem, scales: Scales) -> int:
    """How many dephase, each taken as an oscillator of unit mass and action I.

    Its frequency changes by dω/dI = V⁗/8ω² − 5V‴²/24ω⁴, and the packet's actions spread by ε √(1 + 2I/ε).
    """
    potential, roots = problem.potential, np.sqrt(problem.masses)
    if isinstance(potential, Plugin) or not scales.known or problem.dimension < 8:  # (16/9)^8 is 100
        return 0
    origin = scales.known[0].point
    # All coordinates move at once, with mixed signs, which takes three Hessians and not 2D + 1.
    signs = np.random.default_rng(0).choice([-1, 1], problem.dimension)
    step = signs * roots * np.sqrt(problem.epsilon / problem.state.width.diagonal() / 2)
    here, ahead, behind = (
        derivatives(potential, origin + k * step / roots).hessian.diagonal() / problem.masses
        for k in (0, 1, -1)
    )
    with np.errstate(all="ignore"):
        third, fourth = (ahead - behind) / (2 * step), (ahead + behind - 2 * here) / step**2
        x, p = (problem.state.q[0] - origin) * roots, problem.state.p[0] / roots
        action = (p**2 + here * x**2) / (2 * np.sqrt(here))
        spread = np.sqrt(problem.epsilon * (problem.epsilon + 2 * action))
        drift = abs(fourth / (8 * here) - 5 * third**2 / (24 * here**2)) * spread
        return int((drift * problem.steps * problem.step > _DEPHASED).sum())


def _prefactor(problem: Problem, natural: Array) -> float:
    """log |R|² at its largest. For an oscillator, |R|⁴ = 1 + ((r − 1/r) sin(ωt)/2)², with r = Γ/mω."""
    ratios = problem.frozen_width.diagonal() / natural
    times = np.linspace(0, problem.steps * problem.step, min(len(problem.times), 50))
    turns = np.sin(np.outer(times, natural / problem.masses))
    return float(np.log1p(((ratios - 1 / ratios) * turns / 2) ** 2).sum(axis=1).max() / 2)
