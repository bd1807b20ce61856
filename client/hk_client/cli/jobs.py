"""The commands that talk to a running service."""

from __future__ import annotations

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client.cli import common
from hk_client.cli.common import connect, json_option, url_option

if TYPE_CHECKING:
    from hk_client.remote.job import Job

_id_argument = click.argument("job_id", metavar="ID")


def _show(job: Job, as_json: bool) -> None:
    from hk_client.record.table import printable
    from hk_client.remote.progress import describe

    now = job.status()
    if as_json:
        common.print_json(now.model_dump(mode="json"))
    else:
        click.echo(f"{now.id}{f' ({printable(now.name)})' if now.name else ''}: {describe(now)}")
        if now.kept_as:
            click.echo(
                f"It started again on a newer engine. What it had computed before is job {now.kept_as}."
            )


@click.command()
@common.spec_argument
@url_option
@json_option
def submit(spec: Path, url: str | None, as_json: bool) -> None:
    """Queue a job and print its id."""
    job = connect(url).submit(spec)
    if as_json:
        _show(job, as_json)
    else:
        click.echo(job.id)


@click.command()
@_id_argument
@url_option
@json_option
def status(job_id: str, url: str | None, as_json: bool) -> None:
    """Show a job's progress, its time left, and why it waits."""
    _show(connect(url).job(job_id), as_json)


@click.command()
@_id_argument
@common.output_option
@click.option("--wait", is_flag=True, help="Wait until the job has ended.")
@click.option("--timeout", type=click.FloatRange(0), metavar="SECONDS", help="Wait, but no longer than this.")
@url_option
@json_option
@common.quiet_option
def result(
    job_id: str,
    output: Path | None,
    wait: bool,
    timeout: float | None,
    url: str | None,
    as_json: bool,
    quiet: bool,
) -> None:
    """Print or save a job's result, also while it runs.

    The exit code is 3 if the job failed and 4 if it was cancelled; what it had computed is still given.
    """
    job = connect(url).job(job_id)
    ended = job.status().ended
    if wait or timeout is not None or ended:
        common.wait_and_deliver(job, output, as_json, quiet=quiet or ended, timeout=timeout)
    else:
        common.deliver(job.result(), output, as_json)


@click.command("list")
@click.option("--state", type=click.Choice(["queued", "running", "succeeded", "failed", "cancelled"]))
@click.option("--owner", metavar="USER", help="Only this user's jobs.")
@click.option("--name", metavar="TEXT", help="Only jobs with this in their name.")
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=50, metavar="N", help="At most N. [default: 50]"
)
@url_option
@json_option
def list_jobs(limit: int, url: str | None, as_json: bool, **filters: Any) -> None:
    """List jobs, newest first."""
    from hk_client.remote.progress import duration

    jobs = list(islice(connect(url).jobs(**filters), limit + 1))
    if as_json:
        common.print_json([job.model_dump(mode="json") for job in jobs[:limit]])
    else:
        rows = [
            (
                job.id,
                job.owner,
                job.state,
                f"{int(100 * job.progress)}%",
                "" if job.seconds_left is None else duration(job.seconds_left),
                f"{job.created.astimezone():%Y-%m-%d %H:%M}",
                job.name or "",
            )
            for job in jobs[:limit]
        ]
        common.print_table(("ID", "OWNER", "STATE", "DONE", "LEFT", "CREATED", "NAME"), rows)
    if len(jobs) > limit:
        click.echo("There are more; raise --limit to see them.", err=True)


@click.command()
@_id_argument
@url_option
@json_option
def cancel(job_id: str, url: str | None, as_json: bool) -> None:
    """Stop a job and keep what it has computed."""
    _show(connect(url).job(job_id).cancel(), as_json)


@click.command()
@_id_argument
@click.argument("samples", type=float)
@url_option
@json_option
def extend(job_id: str, samples: float, url: str | None, as_json: bool) -> None:
    """Add SAMPLES (such as 1e6) to a job, without redoing any."""
    if samples < 1 or not samples.is_integer():
        raise click.BadParameter("must be a whole number, at least 1", param_hint="SAMPLES")
    _show(connect(url).job(job_id).extend(int(samples)), as_json)


@click.command()
@_id_argument
@url_option
@json_option
def resume(job_id: str, url: str | None, as_json: bool) -> None:
    """Let a cancelled or failed job go on, or start an unfinished job of an older engine again."""
    _show(connect(url).job(job_id).resume(), as_json)


@click.command()
@_id_argument
@url_option
def delete(job_id: str, url: str | None) -> None:
    """Remove a job and its result from the service, for good."""
    connect(url).job(job_id).delete()


@click.command()
@url_option
@json_option
def workers(url: str | None, as_json: bool) -> None:
    """List a service's workers."""
    found = connect(url).workers()
    if as_json:
        common.print_json([worker.model_dump(mode="json") for worker in found])
    else:
        rows = [(w.name, w.host, w.state, f"{w.busy}/{w.slots}", w.version, w.engine_version) for w in found]
        common.print_table(("NAME", "HOST", "STATE", "BUSY", "RELEASE", "ENGINE"), rows)
