"""`vibronic`: two states and the user's choices in, a job out."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model import units
from hk_client.model.spec import JobSpec, load_spec
from hk_client.model.spec.fields import is_plain, read_word
from hk_client.model.spec.force_field import ForceField
from hk_client.model.spec.messages import refusal
from hk_client.model.spec.reading import load_document
from hk_client.molecules.bands import quantities
from hk_client.molecules.bands.job import Request, band_job
from hk_client.molecules.bands.models import MODELS, transition_of
from hk_client.molecules.bands.surfaces import final_surface
from hk_client.molecules.bands.transition import IMAGINARY, Transition
from hk_client.molecules.bands.typed import dipole_table, typed_transition
from hk_client.molecules.field import QuarticField
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import WAVENUMBER, Molecule
from hk_client.molecules.readers import Isotopes, read_molecule

_SAME_FREQUENCY = 0.01  # A force field's and its modes' may differ by this share.
_HYDROGEN_STRETCH = 2300 * WAVENUMBER
_NARROWEST = 0.1 * WAVENUMBER


@dataclass(frozen=True, eq=False, repr=False)
class Vibronic:
    """A band's job, with the harmonic model behind it."""

    job: dict[str, Any]
    """As plain keys, to be changed or saved. `spec` is the same job, checked."""
    spec: JobSpec
    transition: Transition
    warnings: tuple[str, ...]


def vibronic(
    initial: Any,
    final: Any = None,
    *,
    model: str = "adiabatic_hessian",
    emission: bool = False,
    temperature: float | str = 0,
    fwhm: float | str = "100 cm^-1",
    window: str = "gaussian",
    origin: str | None = None,
    herzberg_teller: bool = False,
    dipole: float | str | os.PathLike[str] | None = None,
    rates: bool = False,
    morse: Mapping[Any, float | str] | None = None,
    force_field: Any = None,
    imaginary: str = "refuse",
    isotopes: Isotopes | None = None,
    method: str | None = None,
) -> Vibronic:
    """The band of a molecule that starts in `initial` and ends in `final`; the options are `hk vibronic`'s.

    Each state is whatever `read_molecule` takes, and `final` may be a force field that was built from a
    calculator. With no `final`, `initial` is a typed model: a mapping, or its file.
    """
    imaginary, emission = _word("imaginary", imaginary, IMAGINARY), emission or rates
    chosen = MODELS[_word("model", model, MODELS)]
    size, modes, doubts = _dipole_size(dipole), None, list[str]()
    table = dipole if size is None else None
    if isinstance(final, QuarticField):
        if force_field is not None:
            raise MoleculeError("the final state is a force field already; leave the option force_field out")
        doubts += final.notes
        force_field, modes, final = final.potential, final.modes, final.modes
    if final is None:
        if table is not None or isotopes:
            raise MoleculeError("a typed model has no atoms, so it takes no isotopes and no dipole file")
        if chosen != MODELS["adiabatic_hessian"]:
            raise MoleculeError("a typed model gives both surfaces itself; leave the option model out")
        transition = typed_transition(initial, imaginary)
    else:
        states = [read_molecule(state, isotopes) for state in (initial, final)]
        if force_field is not None and (chosen.vertical or not chosen.own_hessian):
            raise MoleculeError(
                "a force field is expanded about its minimum, so it needs the model adiabatic_hessian"
            )
        if force_field is not None and modes is None:
            modes = NormalModes.of(states[1])
            doubts.append(
                f"the force field's modes are taken to have the signs of those of {states[1].name}, as they "
                "do if this program built it at that geometry; another program's may be opposite"
            )
        if table is not None:
            states = _with_dipole(states, str(table), upper=0 if emission else 1)
        transition = transition_of(states[0], states[1], chosen, imaginary, modes)
    if size is not None:
        transition = replace(transition, dipole=np.array([0.0, 0.0, size]), dipole_slopes=None)
    request = Request(
        emission=emission,
        origin=_origin(transition, emission)
        if origin is None
        else quantities.photon_energy("origin", origin),
        temperature=quantities.thermal_energy(temperature),
        fwhm=quantities.energy("fwhm", fwhm),
        window=_word("window", window, ("gaussian", "lorentzian")),
        herzberg_teller=herzberg_teller,
        rates=rates,
        method=method,
    )
    if request.fwhm < _NARROWEST:
        raise MoleculeError("fwhm: must be at least 0.1 cm^-1; a plain number is in cm^-1")
    warnings = tuple(dict.fromkeys([*transition.notes, *doubts, *_missing(transition, request)]))
    if force_field is None:
        potential, masses = final_surface(transition, morse or {}), np.ones(len(transition.start))
    elif morse:
        raise MoleculeError("give Morse modes or a force field, and not both")
    else:
        field = _force_field(force_field, transition)
        potential, masses = field.model_dump(mode="json"), field.masses(1.0)
    job = band_job(transition, potential, masses, request, warnings)
    spec = load_spec(job)
    if force_field is not None and spec.traits.sampled and transition.final_omega.max() > _HYDROGEN_STRETCH:
        warnings += (
            "many trajectories escape from a quartic field that has hydrogen stretches, and the job may "
            "fail; then use Morse modes, a wider fwhm, or the method thawed",
        )
    return Vibronic(job, spec, transition, warnings)


def _word(option: str, value: str, known: Any) -> str:
    try:
        return read_word(value, known)
    except ValueError as error:
        raise MoleculeError(f"{option}: {error}") from None


def _dipole_size(dipole: Any) -> float | None:
    """None for a file, or for nothing."""
    if dipole is None or isinstance(dipole, os.PathLike):
        return None
    if isinstance(dipole, str) and (os.path.exists(dipole) or not dipole.strip()[:1].isdecimal()):
        return None
    if is_plain(dipole):
        raise MoleculeError('dipole: give its unit, as in "2.5 debye" or "1 au"')
    return quantities.quantity("dipole", dipole, units.DIPOLE)


def _with_dipole(states: list[Molecule], table: str, upper: int) -> list[Molecule]:
    value, derivatives = dipole_table(table, len(states[upper].symbols))
    states = [replace(state, transition_dipole=None) for state in states]
    states[upper] = replace(states[upper], transition_dipole=value, transition_dipole_derivatives=derivatives)
    return states


def _origin(transition: Transition, emission: bool) -> float | None:
    if (gained := transition.origin) is None:
        return None
    if (gained < 0) != emission or gained == 0:
        side, cure = ("above", "give the excited state first") if emission else ("below", "ask for emission")
        raise MoleculeError(
            f"the final state's lowest level lies {abs(gained) / WAVENUMBER:.0f} cm^-1 {side} the initial "
            f"state's; {cure}, or set the option origin if the two energies are not comparable"
        )
    return abs(gained)


def _missing(transition: Transition, request: Request) -> list[str]:
    notes = []
    if request.origin is None:
        if request.rates:
            raise MoleculeError(
                "rates need the energy of the 0–0 line, which is not known; set the option origin"
            )
        notes.append(
            "the states' energies are not known, so the band is counted from its 0–0 line; set origin"
        )
    if request.rates:
        if transition.dipole is None and transition.coupling is None:
            raise MoleculeError(
                "rates need a transition dipole or a coupling vector, and neither state has one"
            )
        if transition.dipole is None:
            notes.append("there is no radiative rate without a transition dipole; set the option dipole")
        if transition.coupling is None:
            notes.append("there is no rate of internal conversion, as neither state holds a coupling vector")
    return notes


def _force_field(source: Any, transition: Transition) -> ForceField:
    """From a potential, a job that holds one, or the file of either."""
    try:
        keys = load_document(source) if isinstance(source, str | os.PathLike) else source
        field = ForceField.model_validate(keys.get("potential", keys) if isinstance(keys, Mapping) else keys)
    except ValueError as error:
        raise refusal(error) from None
    omega = transition.final_omega
    if len(field.omega) != len(omega) or np.abs(field.omega / omega - 1).max() > _SAME_FREQUENCY:
        raise MoleculeError(
            "the force field's frequencies are not the final state's, in number, order or size"
        )
    return field
