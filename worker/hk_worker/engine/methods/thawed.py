"""The one batch of the thawed Gaussian, with its step error and an estimate of the method's own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hk_client.model import kinds
from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec
from hk_client.statistics.sums import Sums

from ..errors import EngineError
from ..observables import builder
from ..thawed.averages import Setting
from ..thawed.harmonic import harmonic_packets
from ..thawed.stepping import stepped_packets
from ..thawed.surface import Surface


class _Run(NamedTuple):
    values: dict[str, np.ndarray]  # complex, as [time, *grid]
    errors: dict[str, np.ndarray]  # from rounding and quadrature
    wave_error: np.ndarray
    shape_error: np.ndarray


def run_batch(spec: JobSpec, number: int, size: int, report: Callable[[float], None]) -> Sums:
    """A quadratic potential is solved in closed form. Any other is run again at half the step."""
    problem = spec.problem()
    surface = Surface(problem)
    if surface.rest is None:
        run = _run(problem, surface, report)
        shifts = {name: np.zeros_like(values) for name, values in run.values.items()}
    else:
        run = _run(problem, surface, lambda done: report(done / 3))
        halved = problem.refined(2)
        finer = _run(halved, surface, lambda done: report((1 + 2 * done) / 3), with_error=False)
        removed = 1 - 2.0 ** -kinds.INTEGRATORS[problem.integrator].order  # of the error, by halving
        shifts = {name: (values - finer.values[name]) / removed for name, values in run.values.items()}
    return Sums(
        1,
        0.0,
        solution={name: np.stack([x.real, x.imag, run.errors[name]]) for name, x in run.values.items()},
        notes={
            "quadratic": surface.rest is None,
            "wave_error": run.wave_error.tolist(),
            "shape_error": run.shape_error.tolist(),
        },
        step_shifts={name: np.stack([x.real, x.imag]) for name, x in shifts.items()},
    )


def _run(
    problem: Problem, surface: Surface, report: Callable[[float], None], *, with_error: bool = True
) -> _Run:
    count, row = len(problem.times), 0

    def tick() -> None:
        report(row / count)

    setting = Setting(problem, surface, tick)
    measures = {o: builder(o.at_time_t, "on_packets")(setting, o) for o in problem.observables}
    with_phase = not all(observable.traits.pairs for observable in measures)
    if surface.rest is None:
        flow = harmonic_packets(problem, surface.quadratic, with_phase)
    else:
        flow = stepped_packets(problem, surface, tick, with_phase=with_phase, with_error=with_error)
    values = {o.name: np.empty((count, *o.grid_shape), complex) for o in measures}
    run = _Run(
        values, {name: np.empty(x.shape) for name, x in values.items()}, np.empty(count), np.empty(count)
    )
    for packets in flow:
        rows = slice(row, row + len(packets.times))
        for observable, measure in measures.items():
            value, error = (x.reshape(-1, *observable.grid_shape) for x in measure(packets))
            if not (finite := np.isfinite(value + error).reshape(len(value), -1).all(axis=1)).all():
                raise EngineError(
                    f"{observable.name!r} overflows or is undefined within the thawed Gaussian from "
                    f"t = {problem.display.show('time', packets.times[finite.argmin()])} on; "
                    "lower time.end, or leave it out"
                )
            run.values[observable.name][rows] = value if observable.traits.complex else value.real
            run.errors[observable.name][rows] = error
            tick()
        run.wave_error[rows], run.shape_error[rows] = packets.wave_error, packets.shape_error
        row = rows.stop
    return run
