"""`hk plot`: pictures of results."""

from __future__ import annotations

from pathlib import Path

import click

from hk_client.cli import common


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
@click.option("--time", help='Where to cut grids, such as "5 fs". [default: the last trusted time]')
@click.option(
    "--time-unit", metavar="UNIT", help="Of the time axis and of --time, such as fs. [default: the job's]"
)
@click.option("--energy-unit", metavar="UNIT", help="Such as eV or cm^-1. [default: the job's]")
@click.option("--length-unit", metavar="UNIT", help="Such as angstrom. [default: the job's]")
@common.url_option
def plot(
    sources: tuple[str, ...],
    output: Path | None,
    names: tuple[str, ...],
    normalized: bool,
    time: str | None,
    url: str | None,
    **units: str | None,
) -> None:
    """Draw results, with error bands and the untrusted times shaded.

    RESULT is a .json, .npz or .nc file, or a job's id. Several are overlaid.
    """
    from hk_client.plot import plot as draw
    from hk_client.plot.style import save_figure
    from hk_client.record.labels import labels_of
    from hk_client.record.table import printable

    results = [common.fetch_result(source, url) for source in sources]
    output = output or Path(sources[0]).with_suffix(".png")
    texts = labels_of(results)
    # Files tell apart what specs do not.
    labelled = dict(zip(texts if len({repr(r.spec) for r in results}) > 1 else sources, results, strict=True))
    save_figure(draw(labelled, names, normalized=normalized, time=time, ax=None, **units), output)
    for text, result in labelled.items():
        for warning in result.warnings:
            click.echo(printable(f"Warning: {text}: {warning}"), err=True)
    click.echo(f"Wrote {output}", err=True)
