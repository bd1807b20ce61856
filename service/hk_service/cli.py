"""The operator's commands: `hk serve`, `hk worker` and `hk user`."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client import extensions
from hk_client.cli import common
from hk_client.errors import HKError

if TYPE_CHECKING:
    from hk_service.accounts import Accounts
    from hk_service.ledger import Ledger
    from hk_service.settings import Settings


def _hide_password(context: click.Context, parameter: click.Parameter, url: str | None) -> str | None:
    """Anybody can read a command line, so start again with a URL that has a password in the environment."""
    if url and re.search("@|password=", url):
        flags = ("--redis-url", url, f"--redis-url={url}")
        arguments = [argument for argument in sys.argv[1:] if argument not in flags]
        command = [sys.executable, "-P", "-m", "hk_client", *arguments]
        os.execve(sys.executable, command, os.environ | {"HK_REDIS_URL": url})
    return url


_redis_option = click.option(
    "--redis-url",
    metavar="URL",
    callback=_hide_password,
    help="Use this Redis and not the embedded one. Put a URL with a password in HK_REDIS_URL.",
)
_data_option = click.option(
    "--data-dir",
    type=click.Path(path_type=Path, file_okay=False),
    help="Where the embedded Redis keeps jobs and accounts. [default: ~/.local/share/herman-kluk]",
)


def _settings(**options: Any) -> Settings:
    extensions.require("server")
    from hk_service import logs
    from hk_service.settings import Settings

    settings = Settings.load(**options)
    logs.configure(settings, "hk")
    common.interrupt_on_termination()
    return settings


@click.command()
@click.option(
    "--host", metavar="H", help="Anything but loopback needs an account first. [default: 127.0.0.1]"
)
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="P", help="0 picks a free one. [default: 8000]"
)
@click.option(
    "--workers",
    type=click.IntRange(0, 4096),
    metavar="N",
    help="Worker processes here. [default: one a core]",
)
@_data_option
@_redis_option
@click.option("--redis-listen", metavar="HOST:PORT", help="Open the embedded Redis to workers elsewhere.")
def serve(workers: int | None, **options: Any) -> None:
    """Run the service until Ctrl-C or SIGTERM."""
    settings = _settings(**options)
    from hk_client.planning.cores import usable_cores
    from hk_service.stack.launch import start_stack

    slots = usable_cores() if workers is None else workers
    with suppress(KeyboardInterrupt), start_stack(settings, slots) as stack:
        click.echo(f"Serving on {stack.url}")
        stack.supervisor.wait_forever()


@click.command()
@_redis_option
@_data_option
@click.option("--workers", type=click.IntRange(1, 4096), metavar="N", help="Processes. [default: one a core]")
@click.option("--name", "worker_name", metavar="NAME", help="Unique among the workers. [default: HOST-PID]")
def worker(workers: int | None, **options: Any) -> None:
    """Compute batches for a service until Ctrl-C or SIGTERM.

    On another machine, give the service's Redis URL. Beside `hk serve`, its data folder will do.
    """
    settings = _settings(**options)
    from hk_client.planning.cores import usable_cores
    from hk_service.stack.launch import start_worker

    with suppress(KeyboardInterrupt), start_worker(settings, workers or usable_cores()) as supervisor:
        supervisor.wait_forever()


@click.group()
def user() -> None:
    """Manage accounts, on the service's machine or through its Redis."""


@contextmanager
def _open(options: dict[str, Any]) -> Iterator[tuple[Accounts, Ledger]]:
    settings = _settings(**options)
    from hk_service.accounts import Accounts
    from hk_service.stack.embedded import serves
    from hk_service.stack.folder import RedisFolder
    from hk_service.stack.launch import open_ledger

    if options["data_dir"] and settings.redis_url:
        folder = RedisFolder(settings.data_dir)
        if folder.password and not serves(settings, folder):
            raise click.UsageError(
                f"{settings.data_dir} has accounts of its own, but HK_REDIS_URL or --redis-url names another "
                "Redis: leave one of the two out"
            )
    with open_ledger(settings) as ledger:
        yield Accounts(ledger.store), ledger


def _offer_earlier_jobs(name: str, count: int, options: dict[str, Any]) -> None:
    where = f" --data-dir {shlex.quote(str(options['data_dir']))}" if options["data_dir"] else ""
    where += f" --redis-url {shlex.quote(options['redis_url'])}" if options["redis_url"] else ""
    click.echo(
        f"Note: {count} earlier {'job belongs' if count == 1 else 'jobs belong'} to `local`, from before "
        f"there were accounts. {name} is no admin, and cannot see them. To hand them over:\n"
        f"  hk user hand-over {name}{where}",
        err=True,
    )


@user.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="May see and change everybody's jobs.")
@_data_option
@_redis_option
def add(name: str, admin: bool, **options: Any) -> None:
    """Make an account and print its token, which cannot be shown again.

    From the first account on, every request needs a token.
    """
    with _open(options) as (accounts, ledger):
        from hk_service.accounts import LOCAL

        click.echo(accounts.add(name, admin=admin))
        if not admin and not accounts.has(LOCAL.name) and (count := ledger.jobs.owned_by(LOCAL.name)):
            _offer_earlier_jobs(name, count, options)


@user.command("hand-over")
@click.argument("name")
@click.option("--from", "owner", metavar="USER", default="local", help="Their owner now. [default: local]")
@_data_option
@_redis_option
def hand_over(name: str, owner: str, **options: Any) -> None:
    """Give NAME the jobs from before there were accounts, or all of another user's."""
    with _open(options) as (accounts, ledger):
        if not accounts.has(name):
            raise HKError(f"there is no user {name!r}: run `hk user add` first")
        if owner == name or not re.fullmatch(r"[^*:]+", owner) or not ledger.jobs.owned_by(owner):
            raise HKError(f"{owner!r} has no jobs to hand over to {name}")
        count = ledger.jobs.hand_over(owner, name)
    click.echo(f"{name} now owns the {count} {'job' if count == 1 else 'jobs'} of {owner}.")


@user.command("list")
@_data_option
@_redis_option
@common.json_option
def list_users(as_json: bool, **options: Any) -> None:
    """List the accounts."""
    with _open(options) as (accounts, _):
        users = accounts.all()
    if as_json:
        common.print_json(users)
    else:
        rows = [
            (u["name"], "admin" if u["admin"] else "user", "revoked" if u["revoked"] else "valid")
            for u in users
        ]
        common.print_table(("NAME", "ROLE", "TOKEN"), rows)


@user.command()
@click.argument("name")
@_data_option
@_redis_option
def revoke(name: str, **options: Any) -> None:
    """Make a user's token useless. The jobs stay, and `hk user add` issues a new token."""
    with _open(options) as (accounts, _):
        accounts.revoke(name)
