"""The result document of a job, from its merged sums."""

from typing import Any

import numpy as np

from hk_client.model.problem import Observable, Problem
from hk_client.model.spec import JobSpec
from hk_client.statistics.diagnostics import Assessment, chain_figures, figures
from hk_client.statistics.document import FORMAT, to_lists
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.groups import group_fields
from hk_client.statistics.moments import Stream
from hk_client.statistics.sums import Sums, history_times, with_current_estimate
from hk_client.statistics.verdict import target_met


def build_result(
    spec: JobSpec, sums: Sums | None, *, state: str, provenance: dict[str, Any]
) -> dict[str, Any]:
    problem = spec.problem()
    result: dict[str, Any] = {
        "format": FORMAT,
        "state": state,
        "samples": sums.samples if sums else 0,
        "times": problem.times.tolist(),
        "time_unit": problem.time_unit,
        "trusted_until": None,
        "target_met": target_met(spec, sums) if sums else None,
        "observables": {},
        "warnings": list(problem.notes),
        "diagnostics": {},
        "spec": spec.model_dump(mode="json"),
        "provenance": provenance
        | {"seed": spec.sampling.seed, "cpu_seconds": sums.cpu_seconds if sums else 0.0},
    }
    if sums is not None:
        with np.errstate(all="ignore"):
            (_add_solution if sums.solution else _add_estimates)(result, problem, sums)
    if result["target_met"] is False and state == "succeeded":
        result["warnings"].append("The target error was not met within sampling.samples. Extend the job.")
    return result


def _entry(observable: Observable) -> dict[str, Any]:
    axes = {name: axis.tolist() for name, axis in observable.axes.items()}
    return {"dims": ["time"] * observable.traits.timed + list(axes), "axes": axes, "unit": observable.unit}


def _add_solution(result: dict[str, Any], problem: Problem, sums: Sums) -> None:
    for observable in problem.observables:
        real, imag, error = sums.solution[observable.name]
        fields = {"real": real, "imag": imag} if observable.traits.complex else {"value": real}
        if not observable.traits.complex:  # the method keeps the norm
            fields |= {"normalized": real, "normalized_stderr": error}
        fields |= {"stderr": error, "variance": np.zeros_like(error)}
        result["observables"][observable.name] = _entry(observable) | {
            k: to_lists(x) for k, x in fields.items()
        }
    result["diagnostics"], result["trusted_until"] = sums.notes, result["times"][-1]


def _add_estimates(result: dict[str, Any], problem: Problem, sums: Sums) -> None:
    sources: dict[str, tuple[Stream, Estimates]] = {}
    for stream in sums.streams:
        sources |= dict.fromkeys(stream.channels, (with_current_estimate(stream), Estimates(stream)))
    for observable in problem.observables:
        result["observables"][observable.name] = _estimate(observable, problem, *sources[observable.name])
    assessment = Assessment(sums.streams, problem)
    result["warnings"] += assessment.warnings
    result["trusted_until"] = result["times"][assessment.trusted - 1] if assessment.trusted else None
    result["diagnostics"] = figures(sums.streams)
    result["provenance"]["density"] = ", ".join(dict.fromkeys(s.sampling.density for s in sums.streams))


def _estimate(
    observable: Observable, problem: Problem, stream: Stream, estimates: Estimates
) -> dict[str, Any]:
    entry, channels = _entry(observable), stream.span(observable.name)
    if observable.traits.complex:
        fields = {"real": estimates.real, "imag": estimates.imag, "stderr": estimates.complex_stderr}
    else:
        fields = {"value": estimates.real, "stderr": estimates.stderr}
        if "time" in entry["dims"]:
            fields |= {"normalized": estimates.normalized, "normalized_stderr": estimates.normalized_stderr}
    fields["variance"] = estimates.variance
    if not observable.axes:
        fields["estimator_variance"] = estimates.samples * estimates.complex_stderr**2
        fields["intrinsic_error"] = estimates.intrinsic_error
        fields["intrinsic_error_predicted"] = estimates.intrinsic_error_predicted
    shape = [len(stream.centre)] * ("time" in entry["dims"]) + list(observable.grid_shape)
    entry |= {name: to_lists(array[:, channels].reshape(shape)) for name, array in fields.items()}
    entry["sampling"] = stream.sampling.for_result() | chain_figures(stream)
    entry |= group_fields(stream, observable.name)
    history = stream.history
    if not observable.axes and channels.start < history["value"].shape[2]:
        entry["convergence"] = {
            "samples": history["samples"].astype(int).tolist(),
            "times": problem.times[history_times(stream)].tolist(),
            **{name: to_lists(history[name][:, :, channels.start]) for name in ("value", "stderr")},
        }
    return entry
