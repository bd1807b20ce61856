"""The command: python -m examples.paper_figures"""

import json
import signal
from contextlib import ExitStack
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import click

from hk_client import Client, HKError

from .claims import all_claims
from .local_stack import local_stack
from .runner import Runner
from .sizes import MODES
from .studies import Studies, run_studies
from .verdicts import table


@click.command()
@click.option(
    "--mode",
    type=click.Choice(list(MODES)),
    default="quick",
    show_default=True,
    help="tiny takes seconds, quick minutes, and full, with the paper's sizes, hours.",
)
@click.option("--url", envvar="HK_URL", help="The service. [default: HK_URL, or one started for this run]")
@click.option(
    "--workers", type=click.IntRange(1), help="Of a service started for this run. [default: one a core]"
)
@click.option(
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    default="figures",
    show_default=True,
    help="For the pictures, claims.json and the jobs' results, which a rerun reuses.",
)
def main(mode: str, url: str | None, workers: int | None, output: Path) -> None:
    """Draw the paper's six figures, and print its claims beside the measurements."""
    if not find_spec("matplotlib"):
        raise click.ClickException("the figures need matplotlib: run pip install '.[plot]'")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that our own service is stopped too
    try:
        with ExitStack() as stack:

            @cache
            def connect() -> Client:
                if url:
                    return stack.enter_context(Client(url))
                return stack.enter_context(Client(stack.enter_context(local_stack(workers)), token=""))

            runner = Runner(output / "results", connect)
            studies = run_studies(runner, MODES[mode])
        _report(studies, output)
    except (HKError, OSError) as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"{runner.jobs} jobs, {runner.cpu_seconds:.0f} CPU seconds. The figures are in {output}.")


def _report(studies: Studies, output: Path) -> None:
    from .plots import FIGURES, save

    for number, draw in enumerate(FIGURES, 1):
        save(draw(studies), output / f"paper_{number}_{draw.__name__}.png")
    sections = all_claims(studies)
    records = {title: [claim._asdict() for claim in claims] for title, claims in sections.items()}
    (output / "claims.json").write_text(json.dumps(records, indent=1))
    for title, claims in sections.items():
        click.echo(f"### {title}\n\n{table(claims)}\n")


if __name__ == "__main__":
    main()
