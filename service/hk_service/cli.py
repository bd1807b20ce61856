"""The operator's commands: `hk serve`, `hk worker` and `hk user`."""

from __future__ import annotations

import os
import re
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client import extensions
from hk_client.cli import common

if TYPE_CHECKING:
    from hk_service.accounts import Accounts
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


def _accounts(options: dict[str, Any]) -> AbstractContextManager[Accounts]:
    settings = _settings(**options)
    from hk_service.stack.launch import open_accounts

    return open_accounts(settings)


@user.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="May see and change everybody's jobs.")
@_data_option
@_redis_option
def add(name: str, admin: bool, **options: Any) -> None:
    """Make an account and print its token, which cannot be shown again.

    From the first account on, every request needs a token.
    """
    with _accounts(options) as accounts:
        click.echo(accounts.add(name, admin=admin))


@user.command("list")
@_data_option
@_redis_option
@common.json_option
def list_users(as_json: bool, **options: Any) -> None:
    """List the accounts."""
    with _accounts(options) as accounts:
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
    with _accounts(options) as accounts:
        accounts.revoke(name)
