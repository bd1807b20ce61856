"""Files, ASE's objects and arrays give the frequencies of a plain diagonalisation, or a clear refusal."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from hk_client.cli import hk
from hk_client.molecules import Molecule, MoleculeError, normal_modes, read_molecule
from tests.client.molecules import outputs
from tests.client.molecules.outputs import DALTON, MASSES, WAVENUMBER, plain_modes

FILES = {
    "fchk": outputs.fchk(),
    "fchk with no masses": outputs.fchk(without=["Real atomic weights", "Total Energy"]),
    "hess": outputs.hess(),
    "molden": outputs.molden(),
    "molden with rigid motions": outputs.molden(rigid=6),
    "molden with mass-weighted modes": outputs.molden(weighted=True),
    "log": outputs.gaussian_log(),
}
DEUTERATED = MASSES + np.array([0, 1.0062768, 0, 0])


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "molecule"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("name", FILES)
def test_each_format_in_each_encoding(name, write):
    text = FILES[name]
    found = normal_modes(write(text)).frequencies
    assert found == pytest.approx(plain_modes()[0], abs=0.01)
    for encoding, end in [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")]:
        assert (normal_modes(write(text.replace("\n", end).encode(encoding))).frequencies == found).all()


@pytest.mark.parametrize("name", FILES)
def test_an_isotope_shifts_the_frequencies(name, write):
    found = normal_modes(write(FILES[name]), {2: "D"})
    assert found.frequencies == pytest.approx(plain_modes(DEUTERATED)[0], rel=0.01 if name == "log" else 1e-5)


def test_a_molden_file_reveals_an_isotope_that_it_does_not_name(write):
    molecule = read_molecule(write(outputs.molden(DEUTERATED)))
    assert molecule.masses / DALTON == pytest.approx(DEUTERATED, rel=1e-4)
    assert normal_modes(molecule, {"H": "1H"}).frequencies == pytest.approx(plain_modes()[0], abs=0.1)


@pytest.mark.parametrize("name", ["fchk", "hess", "molden", "log"])
def test_a_file_that_is_cut_off_anywhere_is_refused_or_still_right(name, write):
    text, refused = FILES[name], 0
    cuts = [*range(len(text) // 4, len(text), 37), *range(len(text) - 30, len(text))]
    for cut in cuts:
        try:
            assert normal_modes(write(text[:cut])).frequencies == pytest.approx(plain_modes()[0], abs=0.01)
        except MoleculeError as error:
            assert "cut off" in str(error)
            refused += 1
    assert refused > len(cuts) / 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (outputs.fchk(without=["Cartesian Force Constants"]), "holds no Hessian"),
        (outputs.fchk(without=["Atomic numbers"]), "no section 'Atomic numbers'"),
        (outputs.hess().replace("14.003074", "14,003074"), "decimal point"),
        (outputs.hess().replace(" F ", " Xx "), "'Xx' is no element"),
        ("[Molden Format]\n[Atoms] AU\nH 1 1 0 0 0\n", "no Hessian"),
        (bytes(range(256)) * 3, "formchk"),
        ("3\nwater\n", "nor a log that cclib knows"),
        ("", "empty"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals_name_the_cause(content, message, write):
    with pytest.raises(MoleculeError, match=message):
        normal_modes(write(content))


def test_a_checkpoint_gives_the_transition_dipole_of_the_state_that_was_followed(write):
    rows = np.arange((2 + 3 + 12) * 16.0).reshape(-1, 16)
    sections = {"ETran scalars": np.array([2, 16, 1, 10, 2, 15]), "ETran state values": rows}
    molecule = read_molecule(write(outputs.fchk(**sections)))
    assert (molecule.transition_dipole == rows[1, 1:4]).all()
    assert (molecule.transition_dipole_derivatives == rows[5:, 1:4]).all()


def triatomic(offset, rest):
    """O–C–O with the carbon `offset` bohr off the axis, and a bend that is relaxed at the offset `rest`."""
    positions = np.array([[0, 0, -2.2], [offset, 0, 0], [0, 0, 2.2]]) + 5.0
    lengths = np.linalg.norm(np.diff(positions, axis=0), axis=1)

    def energy(x):
        bonds = np.diff(x.reshape(3, 3), axis=0)
        bend = np.linalg.norm(np.cross(bonds[0], bonds[1])) / 4.4
        return ((np.linalg.norm(bonds, axis=1) - lengths) ** 2).sum() / 2 + 0.1 * (bend - rest) ** 2

    x, steps = positions.ravel(), 1e-4 * np.eye(9)
    hessian = [
        [
            (energy(x + a + b) - energy(x + a - b) - energy(x - a + b) + energy(x - a - b)) / 4e-8
            for a in steps
        ]
        for b in steps
    ]
    return normal_modes(Molecule.from_arrays("OCO", positions, hessian))


@pytest.mark.parametrize(("offset", "rest", "count"), [(0, 0, 4), (0.02, 0, 4), (0.1, 0.1, 3)])
def test_a_nearly_linear_molecule_keeps_both_bends_unless_it_is_bent_at_rest(offset, rest, count):
    modes, (oxygen, carbon) = triatomic(offset, rest), DALTON * np.array([15.9949146, 12])
    bend = np.sqrt(0.2 * (1 / carbon + 0.5 / oxygen))
    expected = [bend] * (count - 2) + [np.sqrt(1 / oxygen), np.sqrt(1 / oxygen + 2 / carbon)]
    assert modes.linear == (count == 4)
    assert modes.omega == pytest.approx(expected, rel=0.03 if rest else 1e-3)


def test_a_gradient_may_have_a_row_for_each_atom_but_not_for_each_axis():
    gradient = np.arange(12.0).reshape(4, 3)
    assert outputs.molecule(gradient=gradient).gradient.tolist() == list(range(12))
    with pytest.raises(MoleculeError, match="the gradient must have the shape"):
        outputs.molecule(gradient=gradient.T)


def test_imaginary_frequencies_are_negative_and_noted():
    modes = normal_modes(outputs.molecule(stiffness=-1))
    assert modes.frequencies == pytest.approx(-plain_modes()[0][::-1])
    assert "imaginary" in modes.notes[0]


def test_ase_objects_and_saved_molecules(tmp_path):
    from ase import Atoms
    from ase.calculators.morse import MorsePotential
    from ase.constraints import FixAtoms, FixCom
    from ase.vibrations import Vibrations

    atoms = Atoms("HF", [[0, 0, 0], [0.6, 0, 0.8]], calculator=MorsePotential(epsilon=5, rho0=2, r0=1))
    stiffness, masses = 2 * 5 * 2**2 / 27.211386 / outputs.ANGSTROM**2, DALTON * atoms.get_masses()
    expected = np.sqrt(stiffness * (1 / masses).sum()) / WAVENUMBER
    vibrations = Vibrations(atoms, name=tmp_path / "cache", delta=0.002)
    vibrations.run()
    vibrations.get_vibrations().write(tmp_path / "vibrations.json")
    read_molecule(atoms).save(tmp_path / "arrays.npz")
    for source in (atoms, vibrations, tmp_path / "vibrations.json", tmp_path / "arrays.npz"):
        assert normal_modes(source).frequencies == pytest.approx([expected], rel=2e-4)
    atoms.constraints = [FixCom()]
    assert normal_modes(atoms).frequencies == pytest.approx([expected], rel=2e-4)
    for last in (1, -1):
        atoms.constraints = [FixAtoms([last])]
        assert normal_modes(atoms).omega[-1] == pytest.approx(np.sqrt(stiffness / masses[0]), rel=2e-4)


def test_the_command(write):
    answer = CliRunner().invoke(hk, ["modes", str(write(FILES["hess"])), "--json", "--isotope", "2=D"])
    assert json.loads(answer.stdout)["frequencies"] == pytest.approx(plain_modes(DEUTERATED)[0], abs=0.01)
    with pytest.raises(MoleculeError, match="13C is no isotope of H"):
        normal_modes(write(FILES["hess"]), {2: "13C"})
