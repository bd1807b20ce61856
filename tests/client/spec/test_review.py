"""What a job is told before it runs. Each slip is warned of, and the job without it is not."""

import copy
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from hk_client import load_spec
from hk_client.cli import hk
from hk_client.model import units
from hk_client.model.spec import parse_spec
from hk_client.planning import review
from tests.client.spec.jobs import CASES, ROOT, job, refusal

FAULTS = ROOT / "tests" / "faults"
BOND = {
    "masses": "0.948 amu",
    "potential": {"kind": "morse", "depth": "4.6 eV", "omega": "3738 cm^-1", "center": "0.97 angstrom"},
    "initial_state": {"q": ["1.1 angstrom"], "width": "105 angstrom^-2"},
    "time": {"step": "0.05 fs", "end": "20 fs"},
}
FORMULA = BOND | {
    "potential": {
        "formula": "De*(1 - exp(-a*(x - re)))^(2*n)",
        "parameters": {"De": "4.6 eV", "a": "2.3/angstrom", "re": "0.97 angstrom", "n": 1},
    }
}


def warned(document):
    spec = load_spec(document)
    return " ".join(review.warnings_of(spec, spec.problem()))


def changed(document, changes):
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *steps, last = path.split(".")
        part = document
        for step in steps:
            part = part[step]
        part[last] = value
        if value is None:
            del part[last]
    return document


@pytest.mark.parametrize(
    ("name", "causes", "cure"),
    [
        (
            "depth_named_d",
            ["De of potential is never used", "D as a factor"],
            {"potential.formula": "De*(1-exp(-a*q1))^2"},
        ),
        ("no_width", ["its default", "mω is 403.7 Å^-2"], {"initial_state.width": 113}),
        ("bare_wavenumber", ['"3700 cm^-1"', "no molecule"], {"potential.omega": "3700 cm^-1"}),
        ("dimensionless", ["dimensionless", "228.58"], {"masses": 228.58}),
    ],
)
def test_misread_jobs_and_their_cures(name, causes, cure):
    document = json.loads((FAULTS / f"{name}.json").read_text())
    assert [cause for cause in causes if cause not in warned(document)] == []
    assert warned(changed(document, cure)) == ""


def test_kcal_needs_its_mol():
    assert "kcal/mol" in refusal(json.loads((FAULTS / "kcal.json").read_text()))[1]


@pytest.mark.parametrize(
    ("base", "changes", "cause"),
    [
        (BOND, {"masses": 0.948}, '"0.948 amu"'),
        (BOND, {"masses": None}, "masses is left out"),
        (BOND, {"masses": "1728 amu"}, "beyond any atom"),
        (BOND, {"potential.depth": 4.6}, "potential.depth is a bare number"),
        (BOND, {"potential.center": 0.97}, '"0.97 angstrom"'),
        (BOND, {"initial_state.q": [1.1]}, "initial_state.q is a bare number"),
        (BOND, {"initial_state.width": 105}, "initial_state.width is a bare number"),
        (BOND, {"frozen_width": 1}, "frozen_width is"),
        (BOND, {"potential.omega": "400 cm^-1", "initial_state.width": None}, "width is left out"),
        (BOND, {"time.step": 0.05}, '"0.05 fs"'),
        (BOND, {"time": {"step": 0.05, "end": 20}}, '"0.05 fs"'),
        (BOND, {"time.step": "2 fs"}, "only 4.5 steps"),
        (FORMULA, {"potential.parameters.a": 2.3}, "parameters.a is a bare number"),
        (
            FORMULA,
            {"potential.parameters.De": 4.6, "potential.parameters.re": 0.97},
            "holds for potential.parameters.re",
        ),
        (FORMULA, {"potential.parameters.re": "0.97 a"}, "read as a unit"),
        (job(), {"potential": "r = x - y; s = x^2; s + y^2"}, "r of potential is never used"),
        (job(), {"potential": "sum(j=1..D, D*q[j]^2)"}, "D as a factor"),
        (job(), {"observables": [{"formula": "q1", "parameters": {"c": 1}}]}, "c of the observable"),
        (job(), {"potential": {"formula": "k*x^2 + a0", "parameters": {"a0": 2, "k": "1/a0"}}}, '"1 / a0"'),
        (job(), {"initial_state.width": [1, 50]}, "along q2"),
        (job(30), {"sampling": {"density": "flow_adapted"}}, "Use sampling.density auto"),
        (job(30), {"potential": {"kind": "plugin", "name": "any"}}, "cannot converge"),
        (job(30), {"potential": "sum(j=1..D, q[j]^2/2 + 0.01*q[j]^4)", "time.end": 20}, "too anharmonic"),
        (job(30), {"observables": ["autocorrelation"], "frozen_width": 8}, "autocorrelation's error"),
    ],
)
def test_slips(base, changes, cause):
    assert cause in warned(changed(base, changes))


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        (BOND, {}),
        (BOND, {"masses": 1728, "initial_state.width": 29.4, "initial_state.p": 0}),
        (BOND, {"time": {"step": 4, "end": 800}, "potential.depth": "0.17 au"}),
        (FORMULA, {}),
        (
            job(1),
            {
                "potential": {"formula": "w^2*x^2/2", "parameters": {"w": "1000 cm^-1"}},
                "initial_state.width": 0.0046,
            },
        ),
        (job(1), {"potential": "-3*sech(x)^2", "initial_state": {"q": [-12], "p": [2], "width": 0.05}}),
        (
            job(1),
            {
                "potential": "0.3*cos(4*x)*exp(-(x/5)^2)",
                "initial_state": {"q": [-30], "p": [2], "width": 0.04},
            },
        ),
        (job(1), {"potential": "3*sech(x)^2", "initial_state": {"q": [-6], "p": [2]}}),
        (job(1), {"potential": "12*(1 - exp(-0.2*x))^2", "initial_state.q": [3.46]}),
        (
            job(),
            {
                "potential": {"formula": "b*x^2 + y^2", "parameters": {"a": 1, "b": "a/2", "c": 2}},
                "observables": ["c*x"],
            },
        ),
        (job(3), {"potential": "sum(j=1..D, q[j]^2 + cos(2*pi*j/D)*q[mod(j, D) + 1])/D + q[D]^2"}),
        (job(64), {"epsilon": 0.01, "potential": {"kind": "henon_heiles", "sigma": 0.11}, "time.end": 40}),
        (job(30), {"potential": "sum(j=1..D, q[j]^2/2 + 0.01*q[j]^4)", "time.end": 5}),
        (job(30), {"method": "wigner", "potential": "sum(j=1..D, q[j]^4/4)", "time.end": 20}),
    ],
)
def test_sound_jobs_get_no_warning(base, changes):
    assert warned(changed(base, changes)) == ""


def test_no_job_that_ships_is_warned():
    starters = [
        path
        for path in (ROOT / "client/hk_client/examples").iterdir()
        if path.suffix in (".json", ".yaml", ".toml")
    ]
    specs = {path.name: load_spec(path) for path in [*CASES, *starters]}
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        blocks = re.findall(r"```(json|yaml|toml)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        specs |= {
            text: parse_spec(text, format)
            for format, text in blocks
            if "initial_state" in text and "step" in text
        }
    assert {name: found for name, spec in specs.items() if (found := warned(spec))} == {}


def test_the_figures_of_coupled_oscillators():
    hessian, masses = np.array([[4.0, 1], [1, 9]]), np.array([2.0, 3])
    problem = load_spec(job(potential={"kind": "quadratic", "hessian": hessian}, masses=masses)).problem()
    fastest = np.sqrt(np.linalg.eigvals(hessian / masses[:, None]).max())
    assert review.figures(problem)["steps_per_period"] == pytest.approx(2 * np.pi / fastest / 0.1)
    assert review.figures(problem)["local_widths"] == pytest.approx(np.sqrt(masses * [4, 9]), rel=0.01)


def test_check_shows_the_scales_in_the_jobs_units():
    output = CliRunner().invoke(hk, ["check", str(FAULTS / "no_width.json")]).output
    period = 2 * np.pi / (214.5 * units.unit_size("cm^-1")) / units.unit_size("fs")
    for text in ("63.45 amu", "steps of 1 to 500 fs", f"{period:.1f} fs", "Warning: initial_state.width"):
        assert text in output
