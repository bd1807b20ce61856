"""The result document of a job, from its merged sums."""

from typing import Any

import numpy as np

from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec
from hk_client.planning import review
from hk_client.statistics.assessment import Assessment
from hk_client.statistics.checks.approximation import method_errors
from hk_client.statistics.curves import Curve
from hk_client.statistics.diagnostics import chain_figures, figures
from hk_client.statistics.document import FORMAT, to_lists
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.groups import gives_spectrum, group_fields
from hk_client.statistics.moments import Stream
from hk_client.statistics.summary import verdict
from hk_client.statistics.sums import Sums, history_times, with_current_estimate


def build_result(
    spec: JobSpec, sums: Sums | None, *, state: str, provenance: dict[str, Any]
) -> dict[str, Any]:
    assessment = None if sums is None else Assessment(spec, sums)
    problem = assessment.evidence.problem if assessment else spec.problem()
    result: dict[str, Any] = {
        "format": FORMAT,
        "state": state,
        "samples": sums.samples if sums else 0,
        "times": problem.times.tolist(),
        "time_unit": problem.time_unit,
        "trusted_until": None,
        "target_met": None,
        "verdict": None,
        "observables": {},
        "warnings": [*review.warnings_of(spec, problem), *problem.notes],
        "scales": review.figures(problem),
        "display_units": problem.display.chosen(),
        "diagnostics": {},
        "spec": spec.model_dump(mode="json"),
        "provenance": provenance
        | {"seed": spec.sampling.seed, "cpu_seconds": sums.cpu_seconds if sums else 0.0},
    }
    if assessment:
        with np.errstate(all="ignore"):
            _add_assessed(result, assessment)
    if result["target_met"] is False and state == "succeeded":
        # More samples do not cure all that a result may distrust.
        cure = (
            "Extend the job." if result["trusted_until"] == result["times"][-1] else "See the warnings above."
        )
        result["warnings"].append(f"The target error was not met within sampling.samples. {cure}")
    return result


def _add_assessed(result: dict[str, Any], assessment: Assessment) -> None:
    evidence, sums = assessment.evidence, assessment.evidence.sums
    remembered = {stream: with_current_estimate(stream) for stream in sums.streams}
    for name, curve in evidence.curves.items():
        if curve.stream:
            entry = _estimate(
                curve, evidence.problem, remembered[curve.stream], evidence.estimates[curve.stream]
            )
        else:
            entry = _solution(curve)
        result["observables"][name] = entry
    result["warnings"] += assessment.warnings
    result["trusted_until"], result["target_met"] = assessment.trusted_until, assessment.target_met
    result["verdict"] = verdict(assessment)
    result["diagnostics"] = figures(sums.streams) if sums.streams else sums.notes
    if errors := method_errors(assessment.evidence):
        result["diagnostics"]["method_error"] = errors
    if sums.streams:
        result["provenance"]["density"] = ", ".join(dict.fromkeys(s.sampling.density for s in sums.streams))


def _entry(curve: Curve, more: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields that every method gives, and `more`."""
    observable, traits = curve.observable, curve.observable.traits
    fields = (
        {"real": curve.value.real, "imag": curve.value.imag} if traits.complex else {"value": curve.value}
    )
    fields |= {"stderr": curve.stderr} | more
    if curve.shift and curve.step_error is not None:
        fields["step_error"] = curve.step_error
        if gives_spectrum(observable):  # which needs the sign for the error of a line's position
            shift = curve.shift.value
            parts = {"_real": shift.real, "_imag": shift.imag} if traits.complex else {"": shift.real}
            fields |= {f"step_shift{part}": x for part, x in (parts | {"_stderr": curve.shift.noise}).items()}
    axes = {name: axis.tolist() for name, axis in observable.axes.items()}
    shape = [len(curve.value)] * traits.timed + list(observable.grid_shape)
    entry = {"dims": ["time"] * traits.timed + list(axes), "axes": axes, "unit": observable.unit}
    return entry | {name: to_lists(array.reshape(shape)) for name, array in fields.items()}


def _solution(curve: Curve) -> dict[str, Any]:
    fields = {}
    if not curve.observable.traits.complex:  # the method keeps the norm
        fields = {"normalized": curve.value, "normalized_stderr": curve.stderr}
    return _entry(curve, fields | {"variance": np.zeros_like(curve.stderr)})


def _estimate(curve: Curve, problem: Problem, stream: Stream, estimates: Estimates) -> dict[str, Any]:
    observable, fields = curve.observable, {}
    channels = stream.span(observable.name)
    if observable.traits.timed and not observable.traits.complex:
        fields["normalized"] = estimates.normalized[:, channels]
        fields["normalized_stderr"] = np.hypot(estimates.normalized_stderr[:, channels], curve.unseen)
    fields["variance"] = estimates.variance[:, channels]
    if not observable.axes:
        fields["estimator_variance"] = estimates.samples * estimates.complex_stderr[:, channels] ** 2
        fields["intrinsic_error"] = estimates.intrinsic_error[:, channels]
        fields["intrinsic_error_predicted"] = estimates.intrinsic_error_predicted[:, channels]
    entry = _entry(curve, fields)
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
