"""The files that a command writes: checks before its work, and printing and writing a report after it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import click

from hk_client.cli.common import print_json


class Report(Protocol):
    """A spectrum, or a list of levels."""

    def table(self) -> str: ...
    def to_dict(self) -> dict[str, Any]: ...
    def plot(self) -> Any: ...


def same_file(one: Path | None, other: Path) -> bool:
    return one is not None and one.exists() and other.exists() and one.samefile(other)


def check(outputs: Sequence[Path], suffixes: Sequence[str], source: Path) -> None:
    """Each output must be a picture or have one of the `suffixes`, be writable, and spare the `source`."""
    from hk_client.export.extras import require
    from hk_client.export.files import check_place
    from hk_client.plot.style import PICTURES

    for output in outputs:
        if output.suffix.lower() in PICTURES:
            require("plotting", "matplotlib")
        elif output.suffix.lower() not in suffixes:
            raise click.UsageError(f"{output} must end in one of {', '.join([*suffixes, *PICTURES])}")
        if same_file(output, source):
            raise click.UsageError(f"the output would overwrite {source}, from which it is made")
        check_place(output)


def deliver(report: Report, outputs: Sequence[Path], as_json: bool) -> None:
    """Print first, so that a file that cannot be written loses no numbers."""
    from hk_client.export.files import replacing
    from hk_client.plot.style import PICTURES, save_figure

    if as_json:
        print_json(report.to_dict())
    else:
        click.echo(report.table())
    for output in outputs:
        if output.suffix.lower() in PICTURES:
            save_figure(report.plot(), output)
        elif save := getattr(report, "save", None):
            save(output)
        else:
            with replacing(output) as scratch:
                scratch.write_text(json.dumps(report.to_dict(), allow_nan=False) + "\n", encoding="utf-8")
        click.echo(f"Wrote {output}", err=True)
