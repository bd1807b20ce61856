"""The manual's water molecule, against Wilson's GF method in bond lengths and the angle."""

import re

import numpy as np
import pytest
from scipy import constants

import hk_client
from hk_client.model.formula.evaluate import evaluate
from hk_client.model.scales import scales_of
from hk_client.spec import parse_spec
from tests.client.spec.jobs import ROOT

PAGE = (ROOT / "docs" / "formulas.md").read_text("utf-8")
WATER = parse_spec(re.search(r"water.yaml -->\n```yaml\n(.*?)```", PAGE, re.DOTALL)[1], "yaml")
HARTREE = constants.value("hartree-inverse meter relationship") / 100


def wavenumbers():
    h, o = 1 / (np.array([1.008, 15.999]) * constants.atomic_mass)
    r, angle = 0.958e-10, np.radians(104.5)
    along, across = o * np.cos(angle), -o * np.sin(angle) / r
    g = [[h + o, along, across], [along, h + o, across], [across, across, 2 * (h + o - along) / r**2]]
    squares = np.linalg.eigvals(g @ np.diag([845, 845, 0.70e-18]))
    return np.sort(np.sqrt(squares)) / (200 * np.pi * constants.c)


def test_its_coordinates_give_the_molecules_frequencies():
    found = scales_of(WATER.problem()).in_well.frequencies * HARTREE
    np.testing.assert_allclose(found, wavenumbers(), rtol=3e-4)


def test_its_zero_point_level():
    """Each Morse bond lowers it by ω²/16D. The other anharmonic terms are of that size, some 20 cm⁻¹ each."""
    omega, depth = wavenumbers(), 5.5 / constants.value("Hartree energy in eV") * HARTREE
    result = hk_client.run(WATER, workers=1)
    (peak,) = result.spectrum(unit="cm^-1").peaks
    assert peak.energy == pytest.approx(omega.sum() / 2 - 2 * omega[1:].mean() ** 2 / (16 * depth), abs=30)
    assert result.warnings == []


def test_its_autocorrelation_is_wrong_and_says_so_with_few_samples():
    """On a grid |C| stays above 0.96, as it must for a packet that is mostly one level."""
    changes = {
        "observables": ["autocorrelation"],
        "time": {"step": "0.05 fs", "end": "50 fs", "output_every": 10},
        "sampling": {"samples": 4096, "seed": 1},
    }
    result = hk_client.run(WATER.document() | changes, workers=1)
    curve = result["autocorrelation"]
    assert (np.abs(curve.value) + 3 * curve.stderr < 0.96).any()
    assert ["The norm leaves 1" in warning for warning in result.warnings] == [True]
    assert "only to about" in result.verdict["text"]


def test_its_named_parts_are_observables():
    problem = hk_client.load_spec(WATER.document() | {"method": "wigner", "observables": ["theta"]}).problem()
    assert evaluate(problem.observables[0].symbol, problem.state.q[0]) == pytest.approx(np.radians(104.5))
