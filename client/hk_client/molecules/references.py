"""The jobs behind vibrational levels: a time-averaged spectrum of one reference state for each level."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model import units
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.oscillator import Oscillator
from hk_client.model.problem import Array, Plugin, State
from hk_client.model.spec import JobSpec, arrays, load_spec
from hk_client.model.spec.fields import positive, tidy_keys, within
from hk_client.model.spec.reading import load_document
from hk_client.molecules.field import TURN_A_STEP, QuarticField
from hk_client.spectrum.sources import SINC_SQUARED_HALF

Surface = QuarticField | JobSpec | Mapping[str, Any] | str | os.PathLike[str]

# The run lasts so many periods of the fastest and of the slowest mode, whichever is longer. Longer runs
# hardly sharpen a molecule's lines, and more trajectories escape.
_FASTEST_PERIODS, _SLOWEST_PERIODS = 60, 6
_POINTS_A_LINE = 8
# An odd pair of Gaussians this far apart, in dimensionless coordinates, is 99% the first excited state.
_LOBE = 0.7


@dataclass(frozen=True, eq=False)
class References:
    job: JobSpec  # of the ground state
    states: list[dict[str, Any]]  # the ground state, and then one with a quantum in each mode
    quanta: Array  # εω of each mode
    floor: float  # V at the minimum


def references(surface: Surface, samples: int, seed: int | None, time: float | str | None) -> References:
    well = _ground_state_job(surface)
    problem = well.problem()
    assert not isinstance(problem.potential, Plugin)  # a ground state has refused it
    oscillator = Oscillator.of(problem.state.width, problem.masses, problem.epsilon, None)
    omega, floor = oscillator.frequencies, float(evaluate(problem.potential, problem.state.q[0]))
    end = 2 * math.pi * max(_FASTEST_PERIODS / omega.max(), _SLOWEST_PERIODS / omega.min())
    if time is not None:
        try:
            end = within("time", positive(units.TIME), time)
        except ValueError as error:
            raise MoleculeError(f"time: {error}") from None
    step = end / math.ceil(end * omega.max() / TURN_A_STEP)

    quanta, width = problem.epsilon * omega, 4 * SINC_SQUARED_HALF * problem.epsilon / end
    margin = min(quanta.sum() / 4, 1.5 * quanta.max())  # for the anharmonic shift
    low, high = floor + quanta.sum() / 2 - margin, floor + quanta.sum() / 2 + 1.5 * quanta.max() + margin
    unit = " au" if problem.epsilon == 1 else ""  # or they would be doubted beside the field's own unit
    points = min(65536, 2 + int(_POINTS_A_LINE * (high - low) / width))
    grid = {"min": f"{low}{unit}", "max": f"{high}{unit}", "points": points}
    states = _states(problem.state, oscillator)
    job = well.model_dump(mode="json") | {
        "initial_state": states[0],
        "observables": [{"kind": "time_averaged_spectrum", "grid": grid}],
        "time": {"step": step, "end": end, "integrator": "fourth_order"},
        "sampling": {"samples": samples, "seed": well.sampling.seed if seed is None else seed},
    }
    return References(load_spec(job), states, quanta, floor)


def _ground_state_job(surface: Surface) -> JobSpec:
    """A job at the surface's minimum. Of a whole job it keeps the Hamiltonian, the well and the seed."""
    if isinstance(surface, QuarticField):
        surface = {"name": surface.modes.molecule.name, "potential": surface.potential}
    if isinstance(surface, str | os.PathLike):
        surface = load_document(surface)
    state: dict[str, Any] = {"kind": "ground_state"}
    rest: dict[str, Any] = {"observables": ["norm"], "time": {"step": 1, "end": 0}}
    if isinstance(surface, Mapping):
        keys = tidy_keys(surface)
        keys = {"potential": keys} if "kind" in keys else keys
        surface = keys if "time" in keys else {"initial_state": state} | keys | rest
    given = load_spec(surface)
    kept = given.model_dump(mode="json", include={"name", "epsilon", "masses", "potential"})
    state["q"] = given.problem().state.q[0].tolist()
    return load_spec(kept | rest | {"initial_state": state, "sampling": {"seed": given.sampling.seed}})


def _states(ground: State, oscillator: Oscillator) -> list[dict[str, Any]]:
    q, diagonal = ground.q[0], arrays.is_diagonal(ground.width)
    width = (ground.width.diagonal() if diagonal else ground.width).tolist()
    states: list[dict[str, Any]] = [{"kind": "gaussian", "q": q.tolist(), "width": width}]
    if diagonal:
        each = np.eye(len(q), dtype=int).tolist()
        return states + [states[0] | {"kind": "hermite", "quanta": quanta} for quanta in each]
    # A Hermite state must lie along the coordinates, and these modes do not.
    for lobe in _LOBE * math.sqrt(oscillator.epsilon) * np.linalg.inv(oscillator.to_modes).T:
        terms = [{"q": (q + sign * lobe).tolist(), "coefficient": sign} for sign in (1, -1)]
        states.append({"kind": "superposition", "width": width, "terms": terms})
    return states
