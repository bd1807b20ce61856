"""Prints a job's generated routines: python -m hk_worker.engine.listing JOB [--assembly]"""

import click
import numpy as np

from hk_client.problem import Problem
from hk_client.spec import JobSpec, load_spec

from .accumulate import Accumulator
from .plan import BATCH, plan, random_stream
from .system import System
from .vector import native


def kernels(spec: JobSpec) -> list[native.Native]:
    """Routines are compiled when they are first needed, so this runs one sample."""
    with native.recording() as found, np.errstate(all="ignore"):
        for sampler, measure in plan(spec, System(Problem.from_spec(spec)), lambda: None):
            draw, sums = (
                sampler.draw(random_stream(spec, BATCH), 1, lambda: None),
                Accumulator(measure.times, measure.size),
            )
            sums.begin(draw)
            measure.add(draw, sums, lambda: None)
    return list(dict.fromkeys(found))


@click.command()
@click.argument("job")
@click.option("--assembly", is_flag=True, help="Print machine instructions in place of LLVM IR.")
def main(job: str, assembly: bool) -> None:
    for code in kernels(load_spec(job).resolved()):
        click.echo(native.assembly(code.source) if assembly else code.source + "\n")


if __name__ == "__main__":
    main()
