"""Where a vibronic band lies among a job's energies."""

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.problem import Plugin, Problem

_POINTS = 2048
# Beyond its classical bulk a band has quantum tails: above, of some quanta; below, of thermal energies.
_SPREADS, _QUANTA, _THERMAL_ENERGIES = 8, 4, 12
_IN_SPREADS = 2.563  # the distance between the deciles of a normal distribution


def band_range(problem: Problem, zero_line: float) -> tuple[float, float] | None:
    """The energies that hold all but about 1e-5 of the band; None for a plugin, which the client cannot call.

    The gap V − V₀ + E₀ over the initial positions has the band's exact mean and variance. Its deciles stand
    in for those, since a steep wall or an unbounded force field gives it a few wild values.
    """
    if isinstance(problem.potential, Plugin):
        return None
    oscillator, state = problem.oscillator, problem.state
    omega = oscillator.frequencies
    x = np.random.default_rng(0).standard_normal((problem.dimension, _POINTS))
    x *= np.sqrt(oscillator.occupations + 0.5)[:, None]
    moves = np.linalg.solve(oscillator.to_modes, x)
    gaps = evaluate(problem.potential, state.q[0][:, None] + moves) + (omega.sum() - omega @ x**2) / 2
    low, middle, high = np.nanquantile(gaps, [0.1, 0.5, 0.9])
    spread = (high - low) / _IN_SPREADS
    reach = _SPREADS * spread + _QUANTA * omega.max()
    hot = _THERMAL_ENERGIES * oscillator.temperatures.max()
    return float(max(middle - reach, min(zero_line - hot, middle - 3 * spread))), float(middle + reach)
