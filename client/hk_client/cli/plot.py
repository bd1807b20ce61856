"""`hk plot`: pictures of results."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hk_client.cli import common

if TYPE_CHECKING:
    from hk_client.result import Result


def fetch_result(source: str, url: str | None) -> Result:
    """The result in the file `source`, or else that of the job with this id."""
    from hk_client.result import Result

    if re.fullmatch("[0-9a-f]{16}", source) and not Path(source).exists():
        return common.connect(url).job(source).result()
    return Result.load(source)


@click.command()
@click.argument("sources", metavar="RESULT...", nargs=-1, required=True)
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="A .png, .pdf or .svg file. [default: the first RESULT, with .png]",
)
@click.option("--observable", "names", metavar="NAME", multiple=True, help="Draw this one; may be repeated.")
@click.option("--normalized", is_flag=True, help="Divide by the norm from the same samples.")
@click.option("--time", type=float, help="Where to cut grids. [default: the last trusted time]")
@click.option("--time-unit", metavar="UNIT", help="Of the time axis and of --time, such as fs.")
@common.url_option
def plot(
    sources: tuple[str, ...],
    output: Path | None,
    names: tuple[str, ...],
    normalized: bool,
    time: float | None,
    time_unit: str | None,
    url: str | None,
) -> None:
    """Draw results, with error bands and the untrusted times shaded.

    RESULT is a .json, .npz or .nc file, or a job's id. Several are overlaid.
    """
    from hk_client.plot import plot as draw
    from hk_client.plot.style import save_figure
    from hk_client.record.table import printable

    results = [fetch_result(source, url) for source in sources]
    output = output or Path(sources[0]).with_suffix(".png")
    # Files tell apart what names and methods do not.
    alike = len({(result.name, result.spec.get("method")) for result in results}) < len(results)
    labelled = dict(zip(sources, results, strict=True)) if alike else results
    save_figure(draw(labelled, names, normalized=normalized, time=time, time_unit=time_unit), output)
    for source, result in zip(sources, results, strict=True):
        for warning in result.warnings:
            click.echo(printable(f"Warning: {source}: {warning}"), err=True)
    click.echo(f"Wrote {output}", err=True)
