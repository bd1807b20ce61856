"""The one batch of the thawed Gaussian, with its step error and an estimate of the method's own."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hk_client.model import paths
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec
from hk_client.statistics.step import MOST_DIVISOR
from hk_client.statistics.sums import Sums

from ..checks.scout import phase_error
from ..errors import EngineError
from ..observables import builder
from ..rerun import (
    FEWEST_STEPS,
    Rerun,
    Values,
    evenly_thinned,
    largest_share,
    ratio_within,
    thinned,
)
from ..thawed.averages import Setting
from ..thawed.harmonic import harmonic_packets
from ..thawed.stepping import Track, stepped_packets
from ..thawed.surface import Surface

_OWN_SHARE = 0.9  # of the work, beside that of the step's check
# The second run's step is at most so many of the job's, and turns the fastest mode by at most this angle.
_LONGEST_RATIO, _LARGEST_ANGLE = 16, 0.6
_LINEAR = 0.2  # the largest gap to that run, and the phase error that is expected of it
_MOST_REFINED = 16  # times shorter a step, for a feature that the job's step hops over


class _Run(NamedTuple):
    values: dict[str, np.ndarray]  # complex, as [time, *grid]
    errors: dict[str, np.ndarray]  # from rounding and quadrature
    wave_error: np.ndarray
    shape_error: np.ndarray


class _Runner:
    """What the runs of one job share."""

    def __init__(self, problem: Problem, report: Callable[[float], None]) -> None:
        self.problem, self.surface = problem, Surface(problem)
        self._report, self._done = report, 0.0
        setting = Setting(problem, self.surface, self._tick)
        self._measures = {o: builder(o.at_time_t, "on_packets")(setting, o) for o in problem.observables}

    def _tick(self) -> None:
        self._report(self._done)

    def run(self, course: Rerun, track: Track | None = None) -> _Run:
        problem, surface, count, row = self.problem, self.surface, len(course.outputs), 0
        with_phase = not all(observable.traits.pairs for observable in self._measures)
        if surface.rest is None:
            flow = harmonic_packets(problem, surface.quadratic, with_phase)
        else:
            flow = stepped_packets(problem, surface, course, self._tick, track, with_phase=with_phase)
        values = {o.name: np.empty((count, *o.grid_shape), complex) for o in self._measures}
        errors = {name: np.empty(x.shape) for name, x in values.items()}
        run = _Run(values, errors, np.empty(count), np.empty(count))
        for packets in flow:
            rows = slice(row, row + len(packets.times))
            for observable, measure in self._measures.items():
                value, error = (x.reshape(-1, *observable.grid_shape) for x in measure(packets))
                if not (finite := np.isfinite(value + error).reshape(len(value), -1).all(axis=1)).all():
                    raise EngineError(
                        f"{observable.name!r} overflows or is undefined within the thawed Gaussian from "
                        f"t = {problem.display.show('time', packets.times[finite.argmin()])} on; "
                        "lower time.end, or leave it out"
                    )
                values[observable.name][rows] = value if observable.traits.complex else value.real
                errors[observable.name][rows] = error
                self._tick()
            run.wave_error[rows], run.shape_error[rows] = packets.wave_error, packets.shape_error
            row = rows.stop
            self._done = max(self._done, _OWN_SHARE * row / count)
        return run


def run_batch(spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
    """A quadratic potential is solved in closed form. Any other is run again at another step."""
    problem = spec.problem()
    runner, track, divisor = _Runner(problem, report), Track(problem), 1
    run, quadratic = runner.run(Rerun(problem.output_steps, 1), track), runner.surface.rest is None
    if quadratic or not problem.steps:
        shifts = {name: np.zeros_like(values) for name, values in run.values.items()}
    else:
        shifts, divisor = step_shifts(runner, run, track)
    return Sums(
        1,
        0.0,
        solution={name: np.stack([x.real, x.imag, run.errors[name]]) for name, x in run.values.items()},
        notes={
            "quadratic": quadratic,
            "wave_error": run.wave_error.tolist(),
            "shape_error": run.shape_error.tolist(),
        }
        | ({"step_divisor": divisor} if divisor > 1 else {}),
        step_shifts={name: np.stack([x.real, x.imag]) for name, x in shifts.items()},
    )


def step_shifts(runner: _Runner, run: _Run, track: Track) -> tuple[Values, int]:
    """Each value less that at a vanishing step, and `Sums.step_divisor`."""
    problem, rest, resolving = runner.problem, runner.surface.rest, np.inf
    assert rest is not None
    if paths.may_hide_features(problem):
        q, speed = np.array(track.q)[..., None], np.sqrt(np.array(track.p) ** 2 @ (1 / problem.masses))
        shortest = problem.step / (2 * MOST_DIVISOR)
        resolving = paths.resolving_step(problem, rest.values, q, speed[:, None], shortest)
    divisor = paths.step_divisor(problem, resolving)
    for coarse in _coarse_runs(
        problem, run, min(resolving / 2, _LARGEST_ANGLE / max(track.frequency, 1e-300))
    ):
        with contextlib.suppress(EngineError):
            shifts = coarse.shifts(problem, run.values, runner.run(coarse).values)
            if coarse.is_linear(problem, largest_share(shifts, run.values, run.errors), _LINEAR):
                return shifts, divisor
    finer = Rerun(problem.output_steps, 1 / min(max(divisor, 2), _MOST_REFINED))
    shifts = finer.shifts(problem, run.values, runner.run(finer).values)
    return shifts, divisor if divisor <= _MOST_REFINED else max(divisor, 2 * MOST_DIVISOR)


def _coarse_runs(problem: Problem, run: _Run, longest_step: float) -> Iterator[Rerun]:
    """The cheapest that is likely to serve, and then the one at twice the step."""
    order = INTEGRATORS[problem.integrator].order
    most = min(_LONGEST_RATIO, longest_step / problem.step, problem.steps / FEWEST_STEPS)
    linear = (_LINEAR / max(phase_error(problem), 1e-300)) ** (1 / order)
    if most < 2:
        return
    slack = {name: float(x.max()) for name, x in run.errors.items()}
    # The steps must land on the outputs that are measured.
    stride = math.ceil(most / problem.output_every)
    possible = evenly_thinned(problem, run.values, slack, stride)
    measured = thinned(problem, run.values, slack, possible)
    for ratio in sorted(
        {ratio_within(int(possible[1]), x) for x in (2, np.clip(linear, 2, most))}, reverse=True
    ):
        yield Rerun(measured, ratio)
