"""Prints a job's generated routines: python -m hk_worker.engine.listing JOB [--assembly]"""

import click

from hk_client.model.spec import JobSpec, load_spec

from .batch import run_batch
from .methods.sampled import prepared
from .vector import native


def kernels(spec: JobSpec) -> list[native.Native]:
    """Routines are compiled when they are first needed, so this runs one sample."""
    prepared.jobs.clear()
    with native.recording() as found:
        run_batch(spec, 0, 1)
    return list(dict.fromkeys(found))


@click.command()
@click.argument("job")
@click.option("--assembly", is_flag=True, help="Print machine instructions in place of LLVM IR.")
def main(job: str, assembly: bool) -> None:
    for code in kernels(load_spec(job).resolved()):
        click.echo(native.assembly(code.source) if assembly else code.source + "\n")


if __name__ == "__main__":
    main()
