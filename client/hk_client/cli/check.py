"""`hk check` and `hk schema`: the commands that look at specs and run nothing."""

from __future__ import annotations

import json

import click

from hk_client.model.problem import Problem
from hk_client.model.spec import JobSpec, load_spec
from hk_client.model.spec.schema import job_schema
from hk_client.planning import review
from hk_client.planning.batches import sample_seconds


@click.command()
@click.argument("job", type=click.Path())
@click.option(
    "--json", "as_json", is_flag=True, help="Print the spec, in atomic units and with its defaults."
)
def check(job: str, as_json: bool) -> None:
    """Validate JOB and estimate its cost, without running it.

    JOB is a JSON, YAML or TOML file. A service may have limits of its own, and only its workers know which
    plugins there are.
    """
    spec = load_spec(job)
    if as_json:
        # The seed is drawn when the job is submitted, so one that is drawn here would mislead.
        document = spec.resolved().model_dump(mode="json")
        document["sampling"]["seed"] = spec.sampling.seed
        click.echo(json.dumps(document, indent=2))
        review.announce(spec)
        return
    problem = spec.problem()
    warnings = review.warnings_of(spec, problem)
    click.echo(f"{job} is valid{', but see the warnings below' if warnings else ''}.")
    for label, text in _summary(spec, problem).items():
        click.echo(f"  {label:<12} {text}")
    for note in problem.notes:
        click.echo(f"Note: {note}")
    for warning in warnings:
        click.echo(f"Warning: {warning}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of job specs."""
    click.echo(json.dumps(job_schema(), indent=2))


def _summary(spec: JobSpec, problem: Problem) -> dict[str, str]:
    names = [observable.name for observable in problem.observables]
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    size, unit = problem.display.convert(problem.time_unit)
    lines = {
        "method": spec.method,
        "system": f"D = {problem.dimension}, {spec.potential.kind} potential, {problem.state.kind} state",
        "time": f"{problem.steps:,} {problem.integrator} steps of {problem.step / size:.6g} "
        f"to {problem.steps * problem.step / size:.6g} {unit}".rstrip(),
        **{line["label"]: line["text"] for line in review.figures(problem)["lines"]},
        "observables": ", ".join(names[:12]) + more,
        "output": f"{len(problem.output_steps):,} times, {problem.output_size:,} values",
    }
    if spec.traits.one_gaussian:
        return lines | {"cost": f"roughly {_duration(sample_seconds(spec.resolved()))} of one core"}
    if not spec.traits.sampled:
        return lines | {"cost": "depends on the grid, which the run chooses; a few minutes at most"}
    sampling, bound = spec.sampling, "at most " if spec.sampling.target_error else ""
    density = f", density {sampling.density}" if spec.traits.takes_density else ""
    seconds = sample_seconds(spec.resolved()) * sampling.samples
    return lines | {
        "samples": f"{bound}{sampling.samples:,}{density}",
        "cost": f"roughly {_duration(seconds)} of one core for all samples, besides compiling",
    }


def _duration(seconds: float) -> str:
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("s", 1))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"
