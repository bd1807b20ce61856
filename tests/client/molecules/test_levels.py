"""Vibrational levels against diagonalisation in a harmonic basis."""

import json
import math
from collections import Counter
from functools import reduce

import numpy as np
import pytest
from click.testing import CliRunner

from hk_client import JobFailed, SpecError
from hk_client.cli import hk
from hk_client.molecules import MoleculeError, vibrational_levels

# Two stretches 60 cm⁻¹ apart, which one spectrum of this length would not tell apart.
FIELD = {
    "kind": "force_field",
    "frequencies": [2900, 2960],
    "unit": "cm^-1",
    "coordinates": "dimensionless",
    "constants": "derivatives",
    "first_index": 1,
    "terms": [[1, 1, 1, -1300], [1, 2, 2, -1400], [1, 1, 1, 1, 520], [1, 1, 2, 2, 560], [2, 2, 2, 2, 600]],
}


def diagonalised(field, size=12):
    """The zero-point energy and the fundamentals."""
    lowering, modes = np.diag(np.sqrt(np.arange(1, size + 4)), 1), range(len(field["frequencies"]))
    x = (lowering + lowering.T) / math.sqrt(2)
    quanta = np.indices([size] * len(modes)).reshape(len(modes), -1)
    hamiltonian = np.diag(field["frequencies"] @ (quanta + 0.5))
    for *indices, value in field["terms"]:
        powers = [Counter(indices)[j + 1] for j in modes]
        factors = [np.linalg.matrix_power(x, n)[:size, :size] / math.factorial(n) for n in powers]
        hamiltonian += value * reduce(np.kron, factors)
    levels, vectors = np.linalg.eigh(hamiltonian)
    rows = [0, *(size ** (len(modes) - 1 - j) for j in modes)]
    zero_point, *excited = levels[abs(vectors[rows]).argmax(axis=1)]
    return [zero_point, *(level - zero_point for level in excited)]


def test_the_command_parts_two_close_stretches(tmp_path):
    (path := tmp_path / "field.json").write_text(json.dumps(FIELD))
    arguments = ["levels", path, "--samples", 512, "--seed", 1, "--workers", 1, "--json", "--quiet"]
    done = CliRunner().invoke(hk, [*map(str, arguments), "-o", str(tmp_path / "levels.png")])
    found = json.loads(done.stdout)
    levels, exact = [found["zero_point"], *found["fundamentals"]], diagonalised(FIELD)
    assert [level["assignment"] for level in levels] == ["ZPE", "v1", "v2"]
    assert [level["harmonic"] for level in levels] == pytest.approx([2930, 2900, 2960])
    assert [level["energy"] for level in levels] == pytest.approx(exact, abs=15)
    assert exact[1] < 2900 - 4 * 15
    assert (found["unit"], found["warnings"]) == ("cm^-1", [])
    assert (tmp_path / "levels.png").stat().st_size > 10_000


def test_a_job_in_other_coordinates_has_its_normal_modes_on_a_service(client):
    hessian, masses = np.array([[2.0, 0.7], [0.7, 1.0]]), np.array([1.0, 2.0])
    job = {
        "epsilon": 0.1,
        "masses": masses,
        "potential": {"kind": "quadratic", "hessian": hessian, "center": [1, -2], "offset": -7},
        "initial_state": {"q": [0, 0]},
        "time": {"step": 0.1, "end": 1},
    }
    found = vibrational_levels(job, samples=256, seed=1, client=client)
    quanta = 0.1 * np.sqrt(np.linalg.eigvalsh(hessian / np.sqrt(np.outer(masses, masses))))
    assert found.zero_point.energy == pytest.approx(quanta.sum() / 2, rel=1e-3)
    assert [level.energy for level in found.fundamentals] == pytest.approx(quanta, rel=1e-3)
    assert "Coriolis" in found.table()


def test_a_well_that_holds_nothing_fails_with_its_cause():
    shallow = FIELD | {"terms": [[*row[:-1], 30 * row[-1] if len(row) == 4 else 1] for row in FIELD["terms"]]}
    with pytest.raises(JobFailed, match=r"zero-point level was not found: .*too few"):
        vibrational_levels(shallow, samples=64, seed=1, workers=1)


@pytest.mark.parametrize(
    ("surface", "options", "message"),
    [
        (FIELD, {"unit": "fs"}, "unit: expected an energy"),
        (FIELD, {"time": "-1 fs"}, "time: must be positive"),
        ({"potential": FIELD | {"first_index": 0}}, {}, "there is no mode 2"),
        ({"potential": {"formula": "q1^2"}}, {}, "initial_state.q"),
        ([1, 2], {}, "expected an object"),
    ],
)
def test_bad_input_is_named(surface, options, message):
    with pytest.raises((SpecError, MoleculeError), match=message):
        vibrational_levels(surface, **options)
