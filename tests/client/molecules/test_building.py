"""Force fields from ASE calculators: against a Morse bond's derivatives, and against GFN2-xTB itself."""

import math

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.calculator import Calculator
from ase.calculators.morse import MorsePotential
from tblite.ase import TBLite

from hk_client import load_spec
from hk_client.model.formula.evaluate import evaluate
from hk_client.molecules import MoleculeError, build_force_field, relaxed

ELECTRON_VOLT, ANGSTROM, WAVENUMBERS = 1 / 27.211386246, 1.889726126, 219474.63136


class Counting(TBLite):
    """GFN2-xTB, which is interrupted after so many gradients."""

    def __init__(self, limit=math.inf, **settings):
        super().__init__(**{"verbosity": 0, "accuracy": 0.01} | settings)
        self.calls, self.limit = 0, limit

    def calculate(self, *arguments, **keywords):
        if self.calls >= self.limit:
            raise KeyboardInterrupt
        self.calls += 1
        super().calculate(*arguments, **keywords)


def test_a_morse_bond_has_its_derivatives(capsys):
    """With a in dimensionless coordinates, φ₃ = −3aω and φ₄ = 7a²ω, and a² = ω/2D."""
    atoms = Atoms("HF", [(0, 0, 0), (0.1, 0.3, 0.9)], calculator=MorsePotential(epsilon=6, r0=0.92, rho0=2))
    field = build_force_field(atoms)
    (omega,) = field.modes.frequencies
    a = math.sqrt(omega / (2 * 6 * ELECTRON_VOLT * WAVENUMBERS))
    assert abs(field.constants[1, 1, 1]) == pytest.approx(3 * a * omega, rel=1e-3)
    assert field.constants[1, 1, 1, 1] == pytest.approx(7 * a**2 * omega, rel=5e-3)
    assert "Force field: 100%" in capsys.readouterr().err
    assert atoms.positions[1].tolist() == [0.1, 0.3, 0.9]
    with pytest.raises(MoleculeError, match="no dipole"):
        field.infrared_job()


def test_formaldehydes_surfaces_follow_the_calculator():
    field = build_force_field("H2CO", Counting(), progress=False)
    problem = load_spec(field.infrared_job()).problem()
    atoms = relaxed("H2CO", Counting())
    energy, dipole = atoms.get_potential_energy(), atoms.get_dipole_moment()
    assert not field.notes
    with pytest.raises(MoleculeError, match="a plain number is in hartree"):
        field.infrared_job(fwhm=100)

    def misses(point):
        """Of the quartic field, of its harmonic part and of the dipole surface; and the dipole's change."""
        q = point / np.sqrt(field.modes.omega)
        atoms.positions = field.modes.positions(q) / ANGSTROM
        rise = (atoms.get_potential_energy() - energy) * ELECTRON_VOLT
        change = (atoms.get_dipole_moment() - dipole) * ANGSTROM
        surface = [evaluate(observable.symbol, q) for observable in problem.observables]
        energies = evaluate(problem.potential, q) - rise, field.modes.omega @ point**2 / 2 - rise
        return *energies, np.linalg.norm(surface - change), np.linalg.norm(change)

    points = np.random.default_rng(1).normal(0, 0.4, (5, 6))
    far, near = (np.linalg.norm([misses(scale * x) for x in points], axis=0) for scale in (1, 0.5))
    assert far[0] < 0.05 * far[1]
    # The dipole is right to second order, so what is left falls as the cube of the displacement.
    assert far[2] < 0.02 * far[3]
    assert far[2] / near[2] == pytest.approx(8, rel=0.25)


def test_an_interrupted_field_resumes_from_its_cache(tmp_path):
    cache, whole, rest = tmp_path / "water.cache", Counting(), Counting()
    expected = build_force_field("H2O", whole, progress=False)
    with pytest.raises(KeyboardInterrupt):
        build_force_field("H2O", Counting(limit=35), cache=cache, progress=False)
    cache.write_bytes(cache.read_bytes()[:-40])  # as after a crash
    field = build_force_field("H2O", rest, cache=cache, progress=False)
    assert rest.calls == whole.calls - 35 + 2  # the line that was cut off, and the check of the first
    assert field.constants == pytest.approx(expected.constants, abs=0.5)
    assert (
        build_force_field("H2O", Counting(limit=1), cache=cache, progress=False).constants == field.constants
    )

    for name, calculator in [("H2O", Counting(method="GFN1-xTB")), ("NH3", Counting())]:
        with pytest.raises(MoleculeError, match="another molecule, charge or calculator"):
            build_force_field(name, calculator, cache=cache, progress=False)


def test_another_file_is_never_taken_for_a_cache(tmp_path):
    (path := tmp_path / "thesis.tex").write_text("precious")
    with pytest.raises(MoleculeError, match="not a force field's cache"):
        build_force_field("H2O", Counting(), cache=path, progress=False)
    assert path.read_text() == "precious"


class EnergyOnly(Calculator):
    implemented_properties = ("energy",)


@pytest.mark.parametrize(
    ("atoms", "calculator", "message"),
    [
        ("water", Counting(), "ASE knows no molecule 'water'"),
        (molecule("H2O"), None, "no calculator"),
        ("H2O", EnergyOnly(), "must give energies and forces"),
        (Atoms("OH2", [(0, 0, 0), (0, 0, 1), (0, 0, -1)]), Counting(), "relaxed to a saddle"),
        (3, Counting(), "name or ASE Atoms"),
    ],
)
def test_what_gives_no_field_is_named(atoms, calculator, message):
    with pytest.raises(MoleculeError, match=message):
        build_force_field(atoms, calculator, progress=False)
