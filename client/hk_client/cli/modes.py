"""`hk modes`: the harmonic frequencies in a quantum-chemistry file."""

from __future__ import annotations

from pathlib import Path

import click

from hk_client.cli.common import json_option, print_json, print_table


def pairs(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """The values of an option that is repeated as KEY=VALUE."""
    split = [entry.partition("=") for entry in given]
    if not all(key.strip() and value.strip() for key, _, value in split):
        raise click.BadParameter(f"write it as {parameter.metavar}")
    return {key.strip(): value.strip() for key, _, value in split}


isotope_option = click.option(
    "--isotope",
    "isotopes",
    metavar="ATOM=ISOTOPE",
    multiple=True,
    callback=pairs,
    help="For an element or an atom counted from 1, an isotope or a mass in amu: H=D, 1=13C, 2=18.0.",
)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@isotope_option
@json_option
def modes(file: Path, isotopes: dict[int | str, str | float], as_json: bool) -> None:
    """List a molecule's harmonic frequencies, in cm^-1.

    FILE is a formatted checkpoint, an ORCA .hess, a Molden file, a log that cclib reads, ASE's
    VibrationsData as JSON, or arrays as .npz. Rigid motions are left out, and imaginary frequencies are
    negative.
    """
    from hk_client.molecules import normal_modes
    from hk_client.molecules.molecule import DALTON, WAVENUMBER

    found = normal_modes(file, isotopes)
    molecule, zero_point = found.molecule, found.zero_point_energy / WAVENUMBER
    if as_json:
        print_json(
            {
                "frequencies": found.frequencies.tolist(),
                "zero_point_energy": zero_point,
                "linear": found.linear,
                "atoms": molecule.symbols,
                "masses": (molecule.masses / DALTON).tolist(),
                "notes": found.notes,
            }
        )
        return
    shape = ", linear" if found.linear else ""
    click.echo(f"{len(molecule.symbols)} atoms{shape}; zero-point energy {zero_point:.2f} cm^-1")
    print_table(["mode", "cm^-1"], [(k, f"{value:8.2f}") for k, value in enumerate(found.frequencies, 1)])
    for note in found.notes:
        click.echo(f"Note: {note}.", err=True)
