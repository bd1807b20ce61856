"""What can be said of a job before it runs: its scales, and warnings where they are implausible."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from hk_client.model import kinds, units
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.problem import Array, Plugin, Problem
from hk_client.model.scales import IMPLAUSIBLE_WIDTH, Scales, scales_of
from hk_client.model.spec import JobSpec
from hk_client.model.spec.doubts import LIGHTEST_NUCLEUS
from hk_client.model.spec.usage import slips
from hk_client.planning.convergence import hopeless

# With 8 steps a period, Verlet's phase is off by 10° a period. Five stages of fourth order do as well with 4.
_FEWEST_STEPS = {2: 8, 4: 4}
# A step in femtoseconds that is read in atomic units is 41 times too short.
_MOST_STEPS = 500
# A ripple in a barrier's far tail is a well too, but one that turns the packet by fewer radians than this.
_FELT = 0.3
_FASTEST_VIBRATION = 20_000 * units.unit_size("cm^-1")  # H₂ has 4,400 cm⁻¹
_HEAVIEST = 1000 * units.unit_size("amu")


def warnings_of(spec: JobSpec, problem: Problem) -> list[str]:
    scales = scales_of(problem)
    return [
        *spec.doubts,
        *slips(spec),
        *_molecule(problem, scales),
        *_widths(spec, problem, scales),
        *_step(spec, problem, scales),
        *hopeless(spec, problem, scales),
    ]


def announce(spec: JobSpec) -> None:
    """Log a job's warnings as it starts. Unless logging is set up, Python prints them to stderr."""
    for warning in warnings_of(spec, spec.problem()):
        _log_once(warning)


@lru_cache(maxsize=64)  # The jobs of a sweep share most of theirs.
def _log_once(warning: str) -> None:
    logging.getLogger("hk_client").warning("Warning: %s", warning)


def figures(problem: Problem) -> dict[str, Any]:
    """The scales as strict JSON: atomic numbers, and `lines` for people, in the job's units."""
    scales, widths = scales_of(problem), problem.state.width.diagonal()
    local = scales.known[0].widths if scales.known else np.zeros(problem.dimension)
    period, display = scales.fastest_period, problem.display
    lines = {
        "masses": _listed(problem.masses / display.size("mass"), display.mass),
        "widths": _width(problem, widths),
    }
    if local.any():
        lines["widths"] += f", against a local mω of {_width(problem, local)}"
    if period is not None:
        lines["period"] = (
            f"{display.show('time', period)} at the fastest, which is {period / problem.step:,.1f} steps"
        )
    else:
        plugin = isinstance(problem.potential, Plugin)
        lines["period"] = "unknown for a plugin" if plugin else "nothing oscillates where the packet starts"
    return {
        "lines": [{"label": label, "text": text} for label, text in lines.items()],
        "masses": problem.masses.tolist(),
        "widths": widths.tolist(),
        "local_widths": [width or None for width in local.tolist()],
        "fastest_period": period,
        "steps_per_period": period and period / problem.step,
    }


def _listed(values: Array, unit: str = "") -> str:
    texts = [f"{float(f'{value:.4g}'):g}" for value in values]
    if len(set(texts)) > 1 and len(texts) > 6:
        return f"{texts[values.argmin()]} to {texts[values.argmax()]} {unit}".rstrip()
    return f"{', '.join(texts) if len(set(texts)) > 1 else texts[0]} {unit}".rstrip()


def _width(problem: Problem, values: Array) -> str:
    size, unit = problem.display.convert("bohr^-2")
    return _listed(values / size, unit if problem.display.length else "")


def _molecule(problem: Problem, scales: Scales) -> Iterator[str]:
    """Where the masses are those of nuclei, all else must be a molecule's too."""
    display = problem.display
    if problem.epsilon != 1 or problem.masses.min() < LIGHTEST_NUCLEUS:
        return
    if not display.chosen():
        return
    if display.size("mass") > 1 and problem.masses.max() > _HEAVIEST:
        mass = display.show("mass", problem.masses.max())
        yield f"A mass of {mass} is beyond any atom's. Is the number in electron masses?"
    if scales.known and (omega := scales.known[0].frequencies.max()) > _FASTEST_VIBRATION:
        yield (
            f"The potential has a frequency of {omega / units.unit_size('cm^-1'):.3g} cm⁻¹, and no molecule "
            "has one above 4,400. Check the units of the potential and of the masses."
        )
    steps = (scales.fastest_period or 0) / problem.step
    if not display.time and scales.in_well and problem.steps and steps > _MOST_STEPS:
        yield (
            f"time.step is a bare number, so it was read as {problem.step / units.unit_size('fs'):.3g} fs, "
            f'and a period takes {steps:,.0f} steps. For femtoseconds, write "{problem.step:g} fs".'
        )


def _widths(spec: JobSpec, problem: Problem, scales: Scales) -> Iterator[str]:
    """Outside a well the curvature may be as slight as it likes, so only there can a packet be too narrow."""
    if not scales.known:
        return
    local = np.array([curvature.widths for curvature in scales.known])
    least = np.where(local > 0, local, math.inf).min(axis=0) if scales.in_well else local[0]
    given = {"initial_state.width": problem.state.width}
    if spec.traits.takes_density and not np.array_equal(problem.frozen_width, problem.state.width):
        given["frozen_width"] = problem.frozen_width
    for key, matrix in given.items():
        widths = matrix.diagonal()
        narrow = widths / local.max(axis=0) if scales.in_well else np.zeros_like(widths)
        narrow[local.max(axis=0) / problem.masses * problem.steps * problem.step < _FELT] = 0
        ratios = np.maximum(least / widths, narrow)
        if ratios[j := int(ratios.argmax())] > IMPLAUSIBLE_WIDTH * (1 + 1e-9):
            which = f" along q{j + 1}" * (problem.dimension > 1)
            default = ", its default" * bool(key != "frozen_width" and (widths == 1).all())
            cure = "the kind ground_state sets it" if key != "frozen_width" else "that samples best"
            yield (
                f"{key}{which} is {_width(problem, widths[j : j + 1])}{default}, but the local mω is "
                f"{_width(problem, local[0, j : j + 1])}: the packet is far "
                f"{'narrower' if narrow[j] > 1 else 'wider'} than the oscillator's ground state. "
                f"Unless you mean that, set it to mω; {cure}."
            )


def _step(spec: JobSpec, problem: Problem, scales: Scales) -> Iterator[str]:
    period, order = scales.fastest_period, kinds.INTEGRATORS[problem.integrator].order
    if period and problem.steps and period < _FEWEST_STEPS[order] * problem.step:
        potential = problem.potential
        if spec.traits.one_gaussian and not isinstance(potential, Plugin) and not beyond_quadratic(potential):
            return  # It is solved in closed form, and the step only spaces the outputs.
        show = problem.display.show
        better = show("time", period / (5 * _FEWEST_STEPS[order]), 1)
        yield (
            f"The fastest period is {show('time', period)}, which is only {period / problem.step:.2g} steps "
            f'of {show("time", problem.step)}. Check the units, and set time.step to "auto" or to {better}.'
        )
