"""Whether the time step's error matters, and which step would do."""

from collections.abc import Iterator

import numpy as np

from hk_client.model.auto_step import longest_step, round_count
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.kinds import INTEGRATORS
from hk_client.model.problem import Problem
from hk_client.statistics.curves import Curve
from hk_client.statistics.diagnostics import figures
from hk_client.statistics.evidence import NOTICEABLE, Evidence, Finding
from hk_client.statistics.step import MOST_DIVISOR

DRIFT_WARNING = 0.03
_AIM = 0.3  # the advised step leaves this share of the error that would be warned of
_LINEAR = 0.3  # up to this share of the curve, the error is proportional to the step's power
_VANISHING = 0.2  # of a curve: what extrapolation may leave of one that is zero in truth
_NOISY = 2.0  # times what would be warned of
_ROUNDING = 1e-13  # what a curve that is zero by symmetry comes to


def error(evidence: Evidence) -> Iterator[Finding]:
    """It leaves the trusted range as it is, which speaks of the error bars alone."""
    passing = {name: found for name, curve in evidence.curves.items() if (found := _passing(curve, evidence))}
    if passing:
        name = max(passing, key=lambda name: passing[name][1] / max(evidence.curves[name].size, 1e-300))
        (at, largest), curve = passing[name], evidence.curves[name]
        step = min(step_that_would_do(evidence.curves[other], evidence) for other in passing)
        when = f" from t = {evidence.time(at)} on" if curve.observable.traits.timed else ""
        others = ". It shifts other observables too" if len(passing) > 1 else ""
        yield Finding(
            "step",
            "step",
            f"The step is too large: it shifts {name} by more than its error bar{when}, by up to "
            f"{evidence.amount(largest, curve.observable)}{others}.",
            advice(step, evidence),
            at=at,
            share=largest / max(curve.size, largest),
        )
    elif (divisor := evidence.sums.step_divisor) > MOST_DIVISOR:
        text = (
            "The step is too large: it jumps over a feature of the potential, so thin that not even "
            "step_error counts it."
        )
        yield Finding("step", "step", text, advice(evidence.problem.step / divisor, evidence), share=1.0)
    elif evidence.estimates and not all(_shown_small(curve, evidence) for curve in evidence.curves.values()):
        # Too few samples were run again to tell, or none.
        drift = figures(evidence.sums.streams)["energy_drift"]["mean"]
        if drift > DRIFT_WARNING:
            yield Finding(
                "step",
                "step",
                f"The step is too large: the trajectories' energy drifts by {drift:.0%} of their kinetic "
                "energy, and the error bars do not include that.",
                advice(_scaled(evidence, _AIM * NOTICEABLE / drift), evidence),
                share=drift,
            )


def size(curve: Curve, problem: Problem) -> float:
    """The curve's size, unless the curve is nothing but the step's error, as one that should vanish is.

    No step would bring such an error under 1% of the curve, so it is held against the observable's own size.
    """
    observable, shift, state = curve.observable, curve.shift, problem.state
    if shift is None or not np.abs(curve.value - shift.value).max() < _VANISHING * curve.size:
        return curve.size
    if observable.symbol is None:
        return max(curve.size, float(observable.traits.probability))
    spreads = np.sqrt(problem.epsilon * np.array([np.linalg.inv(state.width), state.width]).diagonal(0, 1, 2))
    offsets = spreads[..., None] * np.random.default_rng(0).standard_normal((*spreads.shape, 16))
    values = evaluate(observable.symbol, state.q[0, :, None] + offsets[0], state.p[0, :, None] + offsets[1])
    return float(np.fmax(curve.size, np.median(np.abs(values))))


def _allowed(curve: Curve, evidence: Evidence) -> np.ndarray:
    allowed = np.fmax(curve.stderr, NOTICEABLE * size(curve, evidence.problem))
    return allowed if curve.size > 100 * curve.stderr.max() else np.maximum(allowed, _ROUNDING)


def _passing(curve: Curve, evidence: Evidence) -> tuple[int, float] | None:
    """When the error first passes what is allowed, and the largest that does."""
    if curve.step_error is None:
        return None
    # A step that is far too large may itself be why later times are not trusted.
    errors = np.where(curve.step_error > _allowed(curve, evidence), curve.step_error, 0.0).max(axis=1)
    errors = errors[: evidence.trusted + 1]
    return (int((errors > 0).argmax()), float(errors.max())) if errors.any() else None


def undecided(evidence: Evidence) -> str:
    """Says so where the difference is too noisy to rule out an error of several standard errors."""
    for name, curve in evidence.curves.items():
        if curve.shift and curve.stream:
            bound = np.abs(curve.shift.value) + 2 * curve.shift.noise
            if (open_ := (curve.shift.noise > _NOISY * _allowed(curve, evidence)) & np.isfinite(bound)).any():
                return (
                    f"Trajectories part ways at a finer step, so the step's error in {name} is only known to "
                    f"be under {evidence.amount(bound[open_].max(), curve.observable)}."
                )
    return ""


def _shown_small(curve: Curve, evidence: Evidence) -> bool:
    shift = curve.shift
    return shift is not None and bool(
        (np.abs(shift.value) + 2 * shift.noise <= _allowed(curve, evidence)).all()
    )


def _scaled(evidence: Evidence, share: float) -> float:
    """The step at which an error falls to this share."""
    problem = evidence.problem
    return float(problem.step * min(0.5, share ** (1 / INTEGRATORS[problem.integrator].order)))


def step_that_would_do(curve: Curve, evidence: Evidence) -> float:
    assert curve.step_error is not None
    excess = (curve.step_error / np.maximum(_allowed(curve, evidence), 1e-300)).max(axis=1)
    problem = evidence.problem
    step = min(_scaled(evidence, _AIM / excess.max()), problem.step / evidence.sums.step_divisor)
    if curve.step_error.max() > _LINEAR * curve.size:
        # A phase may have gone on growing, while the error that it causes cannot.
        step = min(step, longest_step(problem, float(evidence.times[-1])))
    return step


def advice(step: float, evidence: Evidence) -> str:
    """A step that divides the present one, so that the output times can stay."""
    problem = evidence.problem
    divisor = round_count(problem.step / step)
    best = max(INTEGRATORS, key=lambda name: INTEGRATORS[name].order)
    cheaper = divisor > len(INTEGRATORS[best].fractions) and problem.integrator != best
    shown = problem.display.show("time", problem.step / divisor, 10)
    text = f"Set time.step to {shown} and time.output_every to {problem.output_every * divisor}"
    return text + (f"; the integrator {best} allows a longer step." if cheaper else ".")
