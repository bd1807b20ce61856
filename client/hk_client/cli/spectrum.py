"""`hk spectrum`: the spectrum of a result, and its peaks."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client.cli import common, keeping
from hk_client.cli.plot import fetch_result

if TYPE_CHECKING:
    from hk_client.result import Result


def _is_job(path: Path) -> bool:
    """Anything doubtful is left to the reader of results, which names the cause."""
    if path.suffix.lower() != ".json":
        return path.suffix.lower() in (".yaml", ".yml", ".toml")
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(document, dict) and "potential" in document


def _computed(job: Path) -> Result:
    import hk_client
    from hk_client.export import check_writable

    output = job.with_suffix(".result.json")
    check_writable(output)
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
    "outputs",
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
def spectrum(source: str, outputs: tuple[Path, ...], url: str | None, as_json: bool, **options: Any) -> None:
    """List the peaks of a result's spectrum, and save or draw it.

    RESULT is a .json, .npz or .nc file, or a job's id, with the observable autocorrelation or
    time_averaged_spectrum, or with dipole correlations, which give an infrared spectrum. A quantity may
    carry its unit, as in --offset "2.3 eV".

    A JOB file is first run on this machine, and its result is kept as JOB.result.json.
    """
    from hk_client.plot.style import PICTURES, save_figure

    for output in outputs:
        if output.suffix.lower() not in (".csv", ".json", *PICTURES):
            raise click.UsageError(f"{output} must end in one of .csv, .json, {', '.join(PICTURES)}")
        if output.exists() and Path(source).exists() and output.samefile(source):
            raise click.UsageError(f"the spectrum would overwrite the result {source}")
    result = _computed(Path(source)) if _is_job(Path(source)) else fetch_result(source, url)
    found = result.spectrum(**options)
    if as_json:
        common.print_json(found.to_dict())
    else:
        click.echo(found.table())
    for output in outputs:
        if output.suffix.lower() in PICTURES:
            save_figure(found.plot(), output)
        else:
            found.save(output)
        click.echo(f"Wrote {output}", err=True)
