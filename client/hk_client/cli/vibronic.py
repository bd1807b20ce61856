"""`hk vibronic`: from two electronic states to the job of their band."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hk_client.cli.common import print_table
from hk_client.cli.modes import isotope_option, pairs
from hk_client.cli.outputs import same_file

if TYPE_CHECKING:
    from hk_client.molecules.bands.options import Vibronic

_LISTED_MODES = 8


@click.command()
@click.argument("initial", type=click.Path(path_type=Path))
@click.argument("final", type=click.Path(path_type=Path), required=False)
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="Write the job to this .json file. [default: print it]",
)
@click.option("--emission", is_flag=True, help="INITIAL is the excited state. [default: absorption]")
@click.option(
    "--model",
    metavar="NAME",
    help="adiabatic_hessian or adiabatic_shift, with FINAL at its own minimum; vertical_hessian or "
    "vertical_gradient, with FINAL at the initial geometry. [default: adiabatic_hessian]",
)
@click.option("--temperature", metavar="KELVIN", help='Such as "300 K". [default: 0 K]')
@click.option(
    "--fwhm", metavar="ENERGY", help="The lines' width, which sets the job's length. [default: 100 cm^-1]"
)
@click.option(
    "--window", metavar="NAME", help="The lines' shape: gaussian or lorentzian. [default: gaussian]"
)
@click.option(
    "--origin", metavar="ENERGY", help='Of the 0-0 line, as "3.1 eV" or "400 nm". [default: from the files]'
)
@click.option(
    "--herzberg-teller", is_flag=True, help="Let the transition dipole vary linearly. [default: Condon]"
)
@click.option(
    "--dipole",
    metavar="SIZE|FILE",
    help='The transition dipole, as "2.5 debye"; or a table of it and its Cartesian derivatives, in atomic '
    "units and the excited state's frame. [default: from the files]",
)
@click.option("--rates", is_flag=True, help="Emission, with the rates of radiation and internal conversion.")
@click.option(
    "--morse",
    metavar="MODE=ANHARMONICITY",
    multiple=True,
    callback=pairs,
    help="Make a mode of FINAL, counted from 1, a Morse oscillator with this wx in cm^-1; may be repeated.",
)
@click.option("--force-field", metavar="FILE", help="A force_field potential as the final surface.")
@click.option(
    "--imaginary", metavar="CHOICE", help="Imaginary frequencies: refuse, real or keep. [default: refuse]"
)
@isotope_option
@click.option("--method", metavar="NAME", help="[default: thawed if harmonic, and otherwise herman_kluk]")
def vibronic(initial: Path, final: Path | None, output: Path | None, **options: Any) -> None:
    """Write the job of a vibronic band; then use hk run and hk spectrum.

    INITIAL and FINAL are the files of the states in which the molecule starts and ends, of any kind that
    hk modes reads. One file alone is a typed model, with a Duschinsky matrix and a displacement.
    """
    from hk_client import molecules
    from hk_client.export.files import replacing

    if output is not None and output.suffix.lower() != ".json":
        raise click.UsageError(f"{output} must end in .json")
    read = [Path(path) for path in (initial, final, options["force_field"]) if path]
    if any(same_file(output, path) for path in read):
        raise click.UsageError(f"the job would overwrite {output}, from which it is made")
    band = molecules.vibronic(initial, final, **{key: x for key, x in options.items() if x is not None})
    text = "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in band.job.items()) + "\n}\n"
    if output is None:
        click.echo(text, nl=False)
    else:
        with replacing(output) as scratch:
            scratch.write_text(text, encoding="utf-8")
        _summarise(band)
        click.echo(f"Wrote {output}. Next: hk spectrum {output} -o band.png", err=True)
    for warning in band.warnings:
        click.echo(f"Warning: {warning}.", err=True)


def _summarise(band: Vibronic) -> None:
    from hk_client.model.units import unit_size

    spec, omega, wavenumber = band.spec, band.transition.final_omega, unit_size("cm^-1")
    assert spec.band is not None
    origin = spec.band.origin
    place = (
        f"; 0-0 line at {origin / wavenumber:.1f} cm^-1 ({origin / unit_size('eV'):.4f} eV)" if origin else ""
    )
    click.echo(f"{'Emission' if spec.band.emission else 'Absorption'}, {len(omega)} modes{place}")
    click.echo(
        f"{spec.method} until {spec.time.end / unit_size('fs'):.0f} fs. The most displaced final modes:"
    )
    factors = abs(omega) * band.transition.start**2 / 2
    print_table(
        ["mode", "cm^-1", "Huang-Rhys factor"],
        [
            (k + 1, f"{omega[k] / wavenumber:7.1f}", f"{factors[k]:.4f}")
            for k in (-factors).argsort()[:_LISTED_MODES]
        ],
    )
