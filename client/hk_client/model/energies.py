"""The classical energies of the initial state, which tell where the lines of its spectrum lie.

Output times Δt apart cannot tell E from E + 2πε/Δt, so the signal itself cannot say.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.oscillator import Oscillator
from hk_client.model.problem import Array, Plugin, Problem, State

POINTS = 8192
TAIL = 0.002  # the share of a spectrum that may be folded in from other energies unremarked

_CANDIDATES = 4 * POINTS
_WIDE, _WIDE_DIRECTIONS = 3.0, 2  # half the candidates spread so much further, in so many complex directions


def classical_energies(
    problem: Problem, potential: Callable[[Array], Array] | None = None, *, operator: bool = False
) -> Array | None:
    """H(q, p) at fixed random points that are spread like the state. A plugin needs its `potential`.

    For a Gaussian the points follow its Wigner function. A thermal state's lines lie at E_final − E_initial
    + E₀, so its thermal motion counts only through H − H₀. An `operator` at time 0 may add a quantum.
    """
    if potential is None:
        if isinstance(problem.potential, Plugin):
            return None
        potential = partial(evaluate, problem.potential)
    state, random = problem.state, np.random.default_rng(0)
    # In these complex coordinates x + iy, each term's Wigner function is exp(−|z − centre|²).
    root = np.linalg.cholesky(state.width)
    inverse, scale = np.linalg.inv(root), np.sqrt(problem.epsilon)
    centres = ((state.q - state.q[0]) @ root + 1j * (state.p - state.p[0]) @ inverse.T) / scale
    if len(centres) == 1:
        z = _one_term(state, random)
    else:
        # Moving the origin to the first term turns each term's phase.
        turned = state.coefficients * np.exp(-1j * (state.q - state.q[0]) @ state.p[0] / problem.epsilon)
        z = _interfering(centres, turned, random)
    q, p = state.q[0] + scale * z.real @ inverse, state.p[0] + scale * z.imag @ root.T
    added = np.zeros(POINTS)
    if state.temperature is not None or operator:
        q, p, added = _with_quanta(problem, q, p, operator, random)
    energies = (p**2 / (2 * problem.masses)).sum(axis=1) + potential(q.T) + added
    finite = energies[np.isfinite(energies)]
    return finite if finite.size else None


def _with_quanta(
    problem: Problem, q: Array, p: Array, operator: bool, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The points with their thermal motion, and what to add to their energies."""
    modes = Oscillator.of(problem.state.width, problem.masses, problem.epsilon, problem.state.temperature)
    to_modes, to_q = modes.to_modes, np.linalg.inv(modes.to_modes)
    cold = (q - problem.state.q[0]) @ to_modes.T + 1j * (p - problem.state.p[0]) @ to_q
    motion = np.sqrt(problem.epsilon * modes.occupations) * _normal(random, *q.shape)
    added = (abs(cold) ** 2 - abs(cold + motion) ** 2) @ modes.frequencies / 2
    # Single quanta are beyond a classical picture: a hot band lacks one, and an operator gives one.
    mode, chance = random.integers(problem.dimension, size=POINTS), random.random((2, POINTS))
    jumps = operator * (chance[0] < 0.5) * 1.0 - (chance[1] < modes.boltzmann_factors[mode] / 2)
    added += jumps * problem.epsilon * modes.frequencies[mode]
    return q + motion.real @ to_q.T, p + motion.imag @ to_modes, added


def _normal(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def _one_term(state: State, random: np.random.Generator) -> np.ndarray:
    """A Hermite function lies near the circle of radius √(2n + 1), which a wide Gaussian would overshoot."""
    shape = POINTS, len(state.quanta)
    ring = np.sqrt(2 * state.quanta) * np.exp(2j * np.pi * random.random(shape))
    return np.asarray(ring + np.sqrt(0.5) * _normal(random, *shape))


def _interfering(centres: np.ndarray, coefficients: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Points of a superposition. Terms that cancel leave a state far from any of them.

    Its Wigner function has no one sign, so the points come from the Husimi density Q = |Σ cₖ ⟨g_z|gₖ⟩|², by
    weighing candidates. A move by (1 − 1/√2) ∇log Q then halves the variance of a Gaussian, as Wigner's is.
    """
    shares = (abs(coefficients) ** 2 / np.vdot(coefficients, coefficients).real + 1 / len(centres)) / 2
    directions = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[2][:_WIDE_DIRECTIONS]
    noise = _normal(random, _CANDIDATES, centres.shape[1])
    noise[::2] += (_WIDE - 1) * noise[::2] @ directions.conj().T @ directions
    z = centres[random.choice(len(centres), _CANDIDATES, p=shares)] + noise

    distance = _squared_distances(z, centres)
    along = _squared_distances(z @ directions.conj().T, centres @ directions.conj().T)
    wide = np.exp((along * (1 - _WIDE**-2) - distance) / 2) / _WIDE ** (2 * len(directions))
    drawn = (np.exp(-distance / 2) + wide) @ shares
    # ⟨g_z|gₖ⟩ = exp(−|z − zₖ|²/4 + i (y + yₖ)·(x − xₖ)/2), without a phase that all terms share.
    phase = (
        z.real @ centres.imag.T - z.imag @ centres.real.T - (centres.real * centres.imag).sum(axis=1)
    ) / 2
    terms = coefficients * np.exp(-distance / 4 + 1j * phase)
    weights = np.cumsum(abs(terms.sum(axis=1)) ** 2 / drawn)
    chosen = np.searchsorted(weights, (np.arange(POINTS) + 0.5) / POINTS * weights[-1])

    z, terms = z[chosen], terms[chosen]
    slope = terms @ centres / terms.sum(axis=1, keepdims=True) - z
    slope /= np.maximum(abs(slope) / _WIDE, 1.0)  # it has poles at the zeros of Q
    return np.asarray(z + (1 - np.sqrt(0.5)) * slope)


def _squared_distances(a: np.ndarray, b: np.ndarray) -> Array:
    squares = (abs(a) ** 2).sum(axis=1)[:, None] + (abs(b) ** 2).sum(axis=1)
    return np.asarray(squares - 2 * (a @ b.conj().T).real)


def best_centre(energies: Array, period: float) -> float:
    """The middle of a period that holds as many of the energies as can be."""
    low, high = np.quantile(energies, [TAIL / 2, 1 - TAIL / 2])
    if high - low < period:
        return float(low + high) / 2
    ordered = np.sort(energies)
    held = np.searchsorted(ordered, ordered + period) - np.arange(len(ordered))
    return float(ordered[held.argmax()]) + period / 2


def folded_share(energies: Array, low: float, high: float, period: float) -> float:
    """The share of the state that lies in another period and appears from `low` to `high`, or 0 if harmless.

    A range that holds only a faint wing of the spectrum is spoiled by less.
    """
    shifts = np.round((energies - (low + high) / 2) / period)
    appears = abs(energies - (low + high) / 2 - shifts * period) <= (high - low) / 2
    folded, own = np.mean(appears & (shifts != 0)), np.mean(appears & (shifts == 0))
    return float(folded) if folded > TAIL * max(np.sqrt(own), 0.2) else 0.0
