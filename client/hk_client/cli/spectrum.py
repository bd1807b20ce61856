"""`hk spectrum`: the spectrum of a result, and its peaks."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client.cli import common, keeping, outputs
from hk_client.errors import ResultError

if TYPE_CHECKING:
    from hk_client.result import Result


def _result_of(source: str, url: str | None, paths: tuple[Path, ...]) -> Result:
    """A result may be large, so a file is read a second time only if it is none."""
    try:
        return common.fetch_result(source, url)
    except ResultError:
        if not _is_job(Path(source)):
            raise
    return _computed(Path(source), paths)


def _is_job(path: Path) -> bool:
    if path.suffix.lower() != ".json":
        return path.suffix.lower() in (".yaml", ".yml", ".toml")
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(document, dict) and "potential" in document


def _computed(job: Path, paths: tuple[Path, ...]) -> Result:
    import hk_client
    from hk_client.export import check_writable

    output = job.with_suffix(".result.json")
    check_writable(output)
    if output.resolve() in map(Path.resolve, paths):
        raise click.UsageError(f"the spectrum would overwrite {output}, which keeps the job's result")
    common.interrupt_on_termination()
    try:
        result = hk_client.run(job, progress=True)
    except (KeyboardInterrupt, hk_client.JobFailed) as stop:
        if (partial := getattr(stop, "result", None)) is not None and partial.samples:
            keeping.show([keeping.rescue(partial, output, job.stem)], "")
        raise
    common.save(result, output)
    return result


@click.command()
@click.argument("source", metavar="RESULT|JOB")
@click.option(
    "--output",
    "-o",
    "paths",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Write a .csv or .json file, or a .png, .pdf or .svg picture; may be repeated.",
)
@click.option(
    "--unit",
    metavar="UNIT",
    help="Of all energies, such as cm^-1 or eV; for a band also nm. [default: the job's]",
)
@click.option("--window", metavar="NAME", help="gaussian, lorentzian, hann or none. [default: gaussian]")
@click.option("--fwhm", metavar="ENERGY", help="The lines' width. [default: the least that the run resolves]")
@click.option("--offset", metavar="ENERGY", default="0", help="Add this to every energy.")
@click.option("--energies", metavar="LOW HIGH", nargs=2, help="The range to show, offset included.")
@click.option("--until", metavar="TIME", help="The last time to use. [default: the last trusted one]")
@click.option("--observable", metavar="NAME", help="Which, if the result has more than one spectrum.")
@click.option("--line-shape", is_flag=True, help="Leave out a vibronic band's factor of the frequency.")
@common.url_option
@common.json_option
def spectrum(source: str, paths: tuple[Path, ...], url: str | None, as_json: bool, **options: Any) -> None:
    """List the peaks of a result's spectrum, and save or draw it.

    RESULT is a .json, .npz or .nc file, or a job's id, with the observable autocorrelation or
    time_averaged_spectrum, or with dipole correlations, which give an infrared spectrum. A quantity may
    carry its unit, as in --offset "2.3 eV".

    A JOB file is first run on this machine, and its result is kept as JOB.result.json.
    """
    outputs.check(paths, [".csv", ".json"], Path(source))
    outputs.deliver(_result_of(source, url, paths).spectrum(**options), paths, as_json)
