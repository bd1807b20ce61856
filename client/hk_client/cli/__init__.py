"""The `hk` command. A subcommand's module is imported only when it is needed."""

from __future__ import annotations

import atexit
import gc
import sys
from importlib import import_module

import click

from hk_client import extensions
from hk_client.errors import HKError

# Command name -> module of this package that defines a click command of that name.
_COMMANDS = {
    "run": "run",
    "compare": "run",
    "check": "check",
    "example": "example",
    "schema": "check",
    "plot": "plot",
    "spectrum": "spectrum",
    "modes": "modes",
    "vibronic": "vibronic",
    "levels": "levels",
    "submit": "jobs",
    "status": "jobs",
    "result": "jobs",
    "list": "jobs",
    "cancel": "jobs",
    "extend": "jobs",
    "resume": "jobs",
    "delete": "jobs",
    "workers": "jobs",
}

# These come from the service through entry points. `hk --help` lists them without loading them.
_OPERATORS_COMMANDS = {
    "serve": "Run the service until Ctrl-C or SIGTERM.",
    "worker": "Compute batches for a service.",
    "user": "Manage a service's accounts.",
}

_EXIT_CODES = """\b
Exit codes:
  0 done          2 bad spec or usage   4 job cancelled            6 service unavailable
  1 other error   3 job failed          5 refused by the service   7 timed out
  130 interrupted"""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS, *_OPERATORS_COMMANDS]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        own = {name: self.get_command(ctx, name) for name in _COMMANDS}
        rows = [
            (name, command.get_short_help_str(formatter.width - 16))
            for name, command in own.items()
            if command
        ]
        with formatter.section("Commands"):
            formatter.write_dl([*rows, *_OPERATORS_COMMANDS.items()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _OPERATORS_COMMANDS:
            return extensions.load(extensions.COMMANDS, cmd_name)
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"{__name__}.{_COMMANDS[cmd_name]}")
        commands = (value for value in vars(module).values() if isinstance(value, click.Command))
        return next(command for command in commands if command.name == cmd_name)


@click.group(cls=_LazyGroup, epilog=_EXIT_CODES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="herman-kluk", prog_name="hk")
def hk() -> None:
    """Herman-Kluk semiclassical quantum dynamics, on this machine or on a shared service.

    Start with `hk example`, then `hk run JOB.json`. The commands that talk to a service read its
    address from --url or HK_URL, and your token from HK_TOKEN.
    """


def main() -> None:
    """Run `hk`, turning every expected error into one line and an exit code."""
    gc.set_threshold(50_000)  # A command is mostly imports, which leave little garbage to look for.
    atexit.register(gc.freeze)  # A last collection would walk every module, for nothing.
    try:
        sys.exit(hk.main(prog_name="hk", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        click.echo("Interrupted.", err=True)
        sys.exit(130)
    except HKError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(error.exit_code)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        click.echo(f"Error: {place}{error.strerror or error}", err=True)
        sys.exit(1)
