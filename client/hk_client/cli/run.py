"""`hk run` and `hk compare`: from a spec to its results in one command."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hk_client import extensions
from hk_client.cli import common, keeping
from hk_client.cli.outputs import same_file
from hk_client.errors import JobFailed, ResultError

if TYPE_CHECKING:
    from hk_client.remote.client import Client
    from hk_client.result import Result

_NOTHING_YET = "No batch was finished yet, so there is nothing to save."

_url_option = click.option(
    "--url", metavar="URL", envvar="HK_URL", show_envvar=True, help="Use this service, and start none."
)
_workers_option = click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Processes of the private service. [default: one a core]",
)


def _job_command(function: Callable[..., None]) -> click.Command:
    options = common.output_option, _workers_option, _url_option, common.json_option, common.quiet_option
    for option in reversed(options):
        function = option(function)
    return click.command()(common.spec_argument(function))


@contextmanager
def _client(url: str | None, workers: int | None) -> Iterator[Client]:
    """A client of the service at `url`, or of a private one that lives as long as the block."""
    common.interrupt_on_termination()
    if url:
        if workers:
            raise click.UsageError("--workers is for a private service, but --url or HK_URL names another")
        yield common.connect(url)
        return
    extensions.require("server")
    with extensions.load(extensions.BACKENDS, "private_service")(workers) as client:
        yield client


@_job_command
def run(
    spec: Path, output: Path | None, workers: int | None, url: str | None, as_json: bool, quiet: bool
) -> None:
    """Run a job and print its result.

    JOB is a JSON, YAML or TOML file. Without a URL this starts a private service (Redis, the API and
    Celery workers), runs the job through it and stops it. Ctrl-C cancels the job, and what it has
    computed is shown and saved: to --output, or else to JOB.partial.json.
    """
    from hk_client.model.spec import load_spec

    if same_file(output, spec):
        raise click.UsageError(f"the result would overwrite the job file {spec}")
    checked = load_spec(spec)
    with _client(url, workers) as client:
        job = client.submit(checked)
        try:
            common.wait_and_deliver(job, output, as_json, quiet=quiet)
        except KeyboardInterrupt:
            if (partial := job.cancel().result()).samples:
                note = keeping.rescue(partial, output, spec.stem)
                keeping.show([note], json.dumps(partial.to_dict()) if as_json else partial.table())
            else:
                keeping.show([_NOTHING_YET], "")
            raise


def _of_method(output: Path | None, method: str) -> Path | None:
    return output and output.with_suffix(f".{method}{output.suffix}")


def _rescue_all(results: dict[str, Result], spec: Path, output: Path | None, as_json: bool) -> None:
    results = {method: result for method, result in results.items() if result.samples}
    notes = [
        keeping.rescue(r, _of_method(output, method), f"{spec.stem}.{method}")
        for method, r in results.items()
    ]
    if as_json:
        text = json.dumps({method: result.to_dict() for method, result in results.items()})
    else:
        text = "\n\n".join(f"== {method} ==\n{result.table()}" for method, result in results.items())
    keeping.show(notes or [_NOTHING_YET], text)


def _picture(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from hk_client.plot.style import check_picture

        check_picture(path)
    return path


def _draw(results: dict[str, Result], path: Path) -> None:
    """The numbers are out by now, so a picture that cannot be made is only worth a note."""
    from hk_client.plot import plot
    from hk_client.plot.style import save_figure

    try:
        save_figure(plot({method: result for method, result in results.items() if result.names}), path)
    except ResultError as error:
        click.echo(f"Note: no picture: {error}", err=True)
    else:
        click.echo(f"Wrote {path}", err=True)


@_job_command
@click.option(
    "--plot",
    "picture",
    type=click.Path(path_type=Path),
    callback=_picture,
    help="The picture: a .png, .pdf or .svg file. [default: JOB-compare.png, but none with --json]",
)
def compare(
    spec: Path,
    output: Path | None,
    workers: int | None,
    url: str | None,
    as_json: bool,
    quiet: bool,
    picture: Path | None,
) -> None:
    """Run a job by every method that applies, and show their differences in a table and a picture.

    Says which methods and observables are left out, and why. With --output r.json, the results go to
    r.herman_kluk.json, r.wigner.json and so on, and the picture to r-compare.png.
    """
    from hk_client.model.spec import load_spec
    from hk_client.record import comparison

    checked = load_spec(spec)
    with _client(url, workers) as client, warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: click.echo(f"Note: {message}", err=True)
        try:
            results = client.compare(checked, progress=not quiet)
        except KeyboardInterrupt as interrupt:
            _rescue_all(getattr(interrupt, "results", {}), spec, output, as_json)
            raise
    try:
        for method, result in results.items():
            if result.samples:
                common.save(result, _of_method(output, method))
    finally:  # A file that cannot be written must not lose the numbers.
        if as_json:
            common.print_json({method: result.to_dict() for method, result in results.items()})
        else:
            click.echo(comparison.as_text(results, checked.method))
    if not as_json:
        beside = output or Path(spec.name)
        picture = picture or beside.with_name(f"{beside.stem}-compare.png")
    if picture:
        _draw(results, picture)
    if failed := [method for method, result in results.items() if result.state != "succeeded"]:
        raise JobFailed(f"{' and '.join(failed)} did not succeed")
