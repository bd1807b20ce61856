"""`hk levels`: from a force field to its assigned vibrational levels."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hk_client.cli import common, outputs
from hk_client.errors import JobFailed


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--output",
    "-o",
    "paths",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Write a .json file, or a .png, .pdf or .svg picture; may be repeated.",
)
@click.option("--samples", type=int, default=4096, show_default=True, help="Trajectories for each level.")
@click.option("--seed", type=int, help="[default: the job's, or a fresh one]")
@click.option("--time", metavar="TIME", help="Of a trajectory. [default: 60 periods of the fastest mode]")
@click.option("--unit", metavar="UNIT", help="Of the energies. [default: cm^-1 for a molecule]")
@click.option("--workers", type=click.IntRange(1, 4096), metavar="N", help="Processes. [default: one a core]")
@click.option("--url", metavar="URL", envvar="HK_URL", show_envvar=True, help="Run on this service.")
@common.json_option
@common.quiet_option
def levels(
    file: Path, paths: tuple[Path, ...], url: str | None, as_json: bool, quiet: bool, **options: Any
) -> None:
    """List the anharmonic zero-point energy and fundamentals beside the harmonic ones.

    FILE holds a force_field potential, or a job with any potential, of which the well that holds the
    initial state is used. Each level is the main peak in the time-averaged spectrum of a harmonic state
    with one quantum in that mode.
    """
    from hk_client.molecules import vibrational_levels

    outputs.check(paths, [".json"], file)
    if url and options["workers"]:
        raise click.UsageError("--workers is for this machine, but --url or HK_URL names a service")
    common.interrupt_on_termination()
    found = vibrational_levels(
        file, client=common.connect(url) if url else None, progress=not quiet, **options
    )
    outputs.deliver(found, paths, as_json)
    if missing := [level.assignment for level in found.fundamentals if level.energy is None]:
        raise JobFailed(f"not found: {', '.join(missing)}")
