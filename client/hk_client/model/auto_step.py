"""`time.step: "auto"`: a step and output times, chosen from the spec alone.

An integrator of order n makes an oscillator's frequency too large by the share c (ωh)ⁿ. Along a few classical
trajectories, with the local frequencies ω, the errors that follow from this are added up:

    a classical phase   c hⁿ ∫ ωⁿ⁺¹ dt
    a quantum phase     c hⁿ ∫ Σ ωⁿ E dt/ε, over the local modes with their energies E
    the energy          6c (ωh)ⁿ, which does not grow

The run then measures its step's error as any other does.
"""

import math

import numpy as np

from hk_client.model.energies import TAIL, classical_energies
from hk_client.model.exploring import Path, explore, spread_of_speeds
from hk_client.model.formula.features import degree
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem

_AIM = 0.002  # of a curve's size: a fifth of what is warned of, since the model is rough
_LARGEST_ANGLE = 0.5  # of the fastest oscillation in one step
_ANGLE_AN_OUTPUT = 0.5
_FEWEST_OUTPUTS, _MOST_OUTPUTS = 50, 2000  # the latter yields to what a spectrum needs
_MOST_NUMBERS = 200_000  # in an output field


def longest_step(problem: Problem, end: float) -> float:
    """For the job's observables up to `end`. The problem's own step plays no part."""
    return min([end, *(_step_along(path, problem, end) for path in explore(problem, end))])


def steps_and_spacing(problem: Problem, end: float) -> tuple[int, int]:
    """The number of steps to `end`, and the steps between outputs. The outputs fall on round times."""
    paths = explore(problem, end)
    step = min([end, *(_step_along(path, problem, end) for path in paths)])
    fastest = max((path.frequencies.max() for path in paths), default=0.0)
    points = sum(math.prod(o.grid_shape) for o in problem.observables if o.traits.timed)
    wanted = min(
        max(_FEWEST_OUTPUTS, end * fastest / _ANGLE_AN_OUTPUT), _MOST_OUTPUTS, _MOST_NUMBERS / max(points, 1)
    )
    outputs = round_count(max(wanted, end / _spacing_for_spectra(problem), 1))
    every = math.ceil(end / step / outputs)
    return outputs * every, every


def round_count(least: float) -> int:
    """The next of 1, 2, 4, 5, 10, 20, 40 and so on, which divide a round number into round parts."""
    power = 10 ** math.floor(math.log10(least))
    return round(power * next(n for n in (1, 2, 4, 5, 10) if n * power >= least * (1 - 1e-9)))


def _step_along(path: Path, problem: Problem, end: float) -> float:
    integrator = INTEGRATORS[problem.integrator]
    n, fastest = integrator.order, path.frequencies.max(axis=1)
    durations = path.durations * end / path.durations.sum()  # a path that was cut short stands for the rest
    # A fast packet crosses a low barrier sooner than the barrier's own frequency says.
    rate = max(fastest.max(), 1 / path.shortest, 1 / end)
    growth = durations @ fastest ** (n + 1) + 6 * rate**n
    if any(o.traits.probability or (o.symbol and degree(o.symbol) == np.inf) for o in problem.observables):
        # These change over the packet's width, which may be a small part of its way.
        growth *= 1 + np.linalg.norm(path.velocities, axis=1).max() / spread_of_speeds(problem) / 2
    if any(not o.traits.pairs for o in problem.observables):
        energies = (path.velocities * path.frequencies) ** 2 + path.forces**2  # 2ω²E
        growth += durations @ (energies * path.frequencies ** (n - 2)).sum(axis=1) / (2 * problem.epsilon)
    return float(min((_AIM / (integrator.frequency_error * growth)) ** (1 / n), _LARGEST_ANGLE / rate))


def _spacing_for_spectra(problem: Problem) -> float:
    """Outputs Δt apart repeat a spectrum every 2πε/Δt. Its lines, or a grid, may span half of that."""
    spans = [float(np.ptp(o.axes["energy"])) for o in problem.observables if "energy" in o.axes]
    if spans or any(o.traits.overlap for o in problem.observables):
        energies = classical_energies(problem, operator=any(o.operator for o in problem.observables))
        if energies is not None:
            spans.append(float(np.ptp(np.quantile(energies, [TAIL / 2, 1 - TAIL / 2]))))
    return 0.999 * math.pi * problem.epsilon / max([*spans, 1e-300])
