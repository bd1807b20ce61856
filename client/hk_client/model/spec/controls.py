"""How a job steps through time, and how it samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from hk_client.model import kinds, units
from hk_client.model.auto_step import steps_and_spacing
from hk_client.model.problem import Problem
from hk_client.model.spec.fields import Model, listed, one_of, positive, read_label, whole, word
from hk_client.model.spec.messages import Invalid

MAX_STEPS = 10**9
MAX_OUTPUTS = 10**6
MAX_SAMPLES = 10**15
MOST_LOSS = 0.5

_Positive: TypeAlias = Annotated[float, BeforeValidator(positive())]


def _read_step(value: Any) -> float | str:
    return (
        "auto" if isinstance(value, str) and value.strip().lower() == "auto" else positive(units.TIME)(value)
    )


class Time(Model):
    step: Annotated[float | Literal["auto"], BeforeValidator(_read_step)]
    """With `auto` it is chosen as the job is read, and so is `output_every` unless that is given."""
    end: Annotated[float, BeforeValidator(positive(units.TIME, or_zero=True))]
    """The last time. It is rounded to a whole number of steps."""
    output_every: Annotated[int, BeforeValidator(whole(1, MAX_STEPS))] = 1
    """Steps between outputs. The last step is always an output."""
    integrator: Annotated[str, one_of(kinds.INTEGRATORS)] = "verlet"

    @property
    def length(self) -> float:
        """Of a step. A job has it always, since it replaces `auto` as it is read."""
        if self.step == "auto":
            raise ValueError("the step has not been chosen yet")
        return self.step

    @property
    def steps(self) -> int:
        return round(self.end / self.length)

    def chosen_for(self, problem: Problem) -> Time:
        """With a number in the place of `auto`."""
        steps, every = steps_and_spacing(problem, self.end) if self.end else (1, 1)
        if steps > MAX_STEPS or steps > MAX_OUTPUTS * every:
            raise Invalid(
                f"auto finds that this job needs {steps:.3g} steps, which is past the limits. Check the "
                "masses and units, shorten time.end, or give a step",
                "step",
            )
        if "output_every" in self.model_fields_set:
            every = self.output_every
        step = self.end / steps if self.end else 1.0
        return Time(step=step, end=self.end, output_every=every, integrator=self.integrator)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.step == "auto":
            return self
        if self.end > 0 and self.steps == 0:
            raise Invalid(f"{self.end:g} rounds to no step of {self.step:g}; are the two swapped?", "end")
        if self.steps > MAX_STEPS:
            raise Invalid(f"is {self.steps:.3g} steps away, and the limit is {MAX_STEPS:,}", "end")
        if self.steps > MAX_OUTPUTS * self.output_every:
            outputs = self.steps // self.output_every
            raise Invalid(f"gives {outputs:,} output times, and the limit is {MAX_OUTPUTS:,}", "output_every")
        return self


class Hmc(Model):
    """Hamiltonian Monte Carlo, for the optimal density. What is left out is tuned."""

    step: _Positive | None = None
    length: Annotated[int, BeforeValidator(whole(1, 1000))] | None = None
    """Leapfrog steps in one proposal."""
    mass: _Positive | None = None


class TargetError(Model):
    """The standard error at which the job stops before it has used all its samples."""

    absolute: _Positive | None = None
    relative: _Positive | None = None
    observables: Annotated[tuple[str, ...], BeforeValidator(listed(read_label))] | None = None
    """The observables that must meet it; all by default."""
    normalized: bool = False
    """Judge the error of ⟨A⟩/⟨Id⟩."""

    @model_validator(mode="after")
    def _has_bound(self) -> Self:
        if self.absolute is None and self.relative is None:
            raise Invalid("needs `absolute` or `relative`")
        return self


def _read_target(value: Any) -> Any:
    return value if isinstance(value, Mapping | TargetError) else {"absolute": positive()(value)}


def _read_loss(value: Any) -> float | None:
    if isinstance(value, str):  # YAML's scalars arrive as text.
        value = {"true": True, "false": False}.get(value.strip().lower(), value)
    if value is None or isinstance(value, bool):
        return MOST_LOSS if value else None
    if (share := positive()(value)) > MOST_LOSS:
        raise Invalid(f"is a share of the state, at most {MOST_LOSS}, but is {share:g}")
    return float(share)


class Sampling(Model):
    density: Annotated[str, one_of(kinds.DENSITIES)] = "auto"
    """`auto` is the best that this release has; the result names what it chose."""
    samples: Annotated[int, BeforeValidator(whole(2, MAX_SAMPLES))] = 65536
    """Pairs of trajectories; with `target_error`, the most to use."""
    seed: Annotated[int, BeforeValidator(whole(0, 2**64 - 1))] | None = None
    """By default a fresh one, which the result records."""
    estimator: Annotated[Literal["auto", "crude", "weighted"], word("auto", "crude", "weighted")] = "auto"
    reference: Annotated[
        Literal["husimi", "sqrt_husimi", "optimal"], word("husimi", "sqrt_husimi", "optimal")
    ] = "husimi"
    """The density ρ₁ of the weighted estimator."""
    optimal_for: Annotated[str, BeforeValidator(read_label)] | None = None
    """The observable whose optimal density serves all; by default each has its own."""
    hmc: Hmc = Hmc.model_construct()
    target_error: (
        Annotated[TargetError, BeforeValidator(_read_target, json_schema_input_type=float | TargetError)]
        | None
    ) = None
    accept_loss: Annotated[
        float | None, BeforeValidator(_read_loss, json_schema_input_type=float | bool | None)
    ] = Field(default=None, exclude_if=lambda value: value is None)
    """The share of the state that may escape, which biases the values by as much. true means 0.5."""
