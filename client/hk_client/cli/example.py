"""`hk example`: starter specs."""

from __future__ import annotations

import json
from pathlib import Path

import click

from hk_client.cli import common
from hk_client.errors import HKError


@click.command()
@click.argument("name", required=False)
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path, allow_dash=True),
    help="Write here, or with - to standard output. [default: NAME and its suffix]",
)
@click.option("--force", is_flag=True, help="Overwrite the file if it exists.")
@common.json_option
def example(name: str | None, output: Path | None, force: bool, as_json: bool) -> None:
    """Write a starter spec to a file, or without NAME list them.

    An example is JSON, YAML or TOML. With --json, or an output that ends in .json, it is converted to
    JSON in atomic units; --json alone prints that.
    """
    from hk_client.examples import EXAMPLES, find_example
    from hk_client.export.files import replacing

    if name is None:
        if as_json:
            common.print_json({key: found.summary for key, found in EXAMPLES.items()})
        else:
            common.print_table(["NAME", "SHOWS"], [(key, found.summary) for key, found in EXAMPLES.items()])
            click.echo("\nWrite one with: hk example NAME")
        return
    found = find_example(name)
    output = output or Path("-" if as_json else found.filename)
    suffix = "json" if as_json else output.suffix.lower().replace(".yml", ".yaml")[1:]
    text = found.text
    if suffix == "json" and found.format != "json":
        text = json.dumps(found.spec.model_dump(mode="json", exclude_unset=True), indent=2) + "\n"
    elif suffix in ("yaml", "toml") and suffix != found.format:
        raise HKError(f"{found.name} is {found.format.upper()}: give the file that suffix, or .json")
    if str(output) == "-":
        click.echo(text, nl=False)
        return
    if output.exists() and not force:
        raise HKError(f"{output} exists: choose another name with --output, or overwrite it with --force")
    with replacing(output) as scratch:
        scratch.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {output}. Run it with: hk run {output} --output result.json", err=True)
