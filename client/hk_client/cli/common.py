"""Options and output that several commands share."""

from __future__ import annotations

import json
import os
import re
import signal
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client.cli.keeping import place_for
from hk_client.errors import JobFailed

if TYPE_CHECKING:
    from hk_client.remote.client import Client
    from hk_client.remote.job import Job
    from hk_client.result import Result

# After an interrupt, saving gets this long before another one counts. A closing terminal sends two.
_SAVING_SECONDS = 10

url_option = click.option(
    "--url", metavar="URL", help="The service. [default: HK_URL, or http://127.0.0.1:8000]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
spec_argument = click.argument("spec", metavar="JOB", type=click.Path(path_type=Path))


def _writable(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from hk_client.export import check_writable

        check_writable(path)
    return path


output_option = click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    callback=_writable,
    help="Write the result to this .json, .csv, .npz or .nc file.",
)


def connect(url: str | None) -> Client:
    """A client that is closed when the command ends."""
    from hk_client.remote.client import Client

    return click.get_current_context().with_resource(Client(url))


def fetch_result(source: str, url: str | None) -> Result:
    """The result in the file `source`, or else that of the job with this id."""
    from hk_client.result import Result

    if re.fullmatch("[0-9a-f]{4,16}", source) and not Path(source).exists():
        return connect(url).job(source).result()
    return Result.load(source)


def print_json(data: Any) -> None:
    click.echo(json.dumps(data, allow_nan=False))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    from hk_client.record.table import printable

    lines = [list(header), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def save(result: Result, output: Path | None) -> None:
    if output is not None:
        result.save(path := place_for(result, output))
        spared = "" if path == output else f", and left {output} as it was, since this result is partial"
        click.echo(f"Wrote {path}{spared}", err=True)


def deliver(result: Result, output: Path | None, as_json: bool) -> None:
    """Save, then print; and print even if saving fails, so that the numbers are not lost."""
    try:
        save(result, output)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            click.echo(result.table())


def wait_and_deliver(
    job: Job, output: Path | None, as_json: bool, *, quiet: bool, timeout: float | None = None
) -> None:
    """A job that stops early still delivers what it has computed, before its error."""
    try:
        result = job.wait(progress=not quiet, timeout=timeout)
    except JobFailed as error:
        if error.result is not None and error.result.samples:
            deliver(error.result, output, as_json)
        raise
    deliver(result, output, as_json)


def interrupt_on_termination() -> None:
    """Let Ctrl-C, SIGTERM and a closed terminal raise KeyboardInterrupt, and leave time to save."""
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]
    deaf_until = 0.0

    def interrupt(number: int, frame: object) -> None:
        nonlocal deaf_until
        for descriptor in terminals:
            if not os.isatty(descriptor):  # it has closed, and each write to it would raise
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        if time.monotonic() > deaf_until:
            deaf_until = time.monotonic() + _SAVING_SECONDS
            raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # A signal that is ignored, as under nohup, stays so.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)
