"""The example plugin, installed with pip and found through its entry points, and plugins that are wrong."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from hk_worker.engine import EngineError, PluginMissing
from tests.stacks import HK, environment
from tests.worker.engine.running import run

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugin"
TODA = (
    "4*(exp(-q1/2) + exp(q4/2) - 2 + sum(j=1..3, exp((q[j] - q[j+1])/2) - 1))"  # the linear terms add up to 0
)
JOB = {
    "epsilon": 0.3,
    "masses": [1.3, 0.8],
    "initial_state": {"q": [0.5, -0.3], "p": [0.0, 0.4]},
    "observables": ["norm", "q1", "energy"],
    "time": {"step": 0.1, "end": 2.0, "output_every": 8},
    "sampling": {"density": "sqrt_husimi", "samples": 61, "seed": 1},
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source, target = shutil.copytree(EXAMPLE, folder / "source"), folder / "site"
    options = "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", target
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    return target


def plugin(name, **parameters):
    return {"potential": {"kind": "plugin", "name": name, "parameters": parameters}}


def test_the_example_runs_through_the_command(installed, tmp_path):
    """With the same seed a formula follows the same trajectories, so the answers agree to rounding."""
    job = yaml.safe_load((EXAMPLE / "toda_chain.yaml").read_text())
    job["sampling"] |= {"density": "flow_adapted", "samples": 256}
    (tmp_path / "job.json").write_text(json.dumps(job))
    env = environment()
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(installed), env.get("PYTHONPATH")]))
    command = [*HK, "run", "job.json", "--workers", "1", "--output", "result.json"]
    subprocess.run(command, env=env, cwd=tmp_path, check=True)
    found = json.loads((tmp_path / "result.json").read_text())["observables"]
    typed = run(job | {"potential": {"formula": TODA}})
    for name in job["observables"]:
        np.testing.assert_allclose(found[name]["value"], typed[name].value, atol=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {"observables": ["norm", "q1", "potential", "energy", "autocorrelation"]},
        {"time": JOB["time"] | {"integrator": "fourth_order"}},
        {"observables": [{"kind": "time_averaged_spectrum", "grid": {"min": -4, "max": -3, "points": 9}}]},
        {"method": "wigner"},
        {"method": "exact"},
        {"method": "thawed", "observables": ["q1", "energy", "autocorrelation"]},
    ],
)
def test_the_numpy_example_equals_its_formula(installed, monkeypatch, changes):
    monkeypatch.syspath_prepend(installed)
    found = run(JOB | changes | plugin("gaussian_well", depth=4, radius=2))
    typed = run(JOB | changes | {"potential": {"formula": "-4*exp(-(q1^2 + q2^2)/8)"}})
    for name, series in typed.to_dict()["observables"].items():
        for field in {"value", "real", "imag"} & set(series):
            np.testing.assert_allclose(getattr(found[name], field), series[field], atol=1e-7)


@pytest.mark.parametrize(
    ("potential", "error", "message"),
    [
        (plugin("gaussian"), PluginMissing, "no plugin 'gaussian' .*gaussian_well, toda_chain"),
        (plugin("gaussian_well", depth=1, radius=-1), EngineError, "parameters.*radius must be positive"),
        (plugin("gaussian_well", dept=1), EngineError, "parameters.*dept"),
    ],
)
def test_wrong_names_and_parameters(installed, monkeypatch, potential, error, message):
    monkeypatch.syspath_prepend(installed)
    with pytest.raises(error, match=message):
        run(JOB | potential)


@pytest.fixture
def homemade(tmp_path, monkeypatch):
    """Runs V = |q|²/2 from a plugin, after one more statement that may spoil `v`, `g` or `h`."""
    name = tmp_path.name

    def run_with(statement, top=""):
        (tmp_path / f"{name}.py").write_text(
            f"import numpy as np\n{top}\n"
            "def evaluate(q):\n"
            "    v, g, h = (q * q).sum(axis=0) / 2, q.copy(), np.eye(2)[:, :, None] + 0 * q\n"
            f"    {statement}\n"
            "    return v, g, h\n"
            "def make(dimension):\n"
            "    return evaluate\n"
        )
        (about := tmp_path / f"{name}-1.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(f"[herman_kluk.potentials]\n{name} = {name}:make\n")
        monkeypatch.syspath_prepend(tmp_path)
        return run(JOB | plugin(name))

    return run_with


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("g[1] *= 1.002", "gradient .* does not match finite differences in q2"),
        ("h[0, 1] = 0.002", "Hessian .* does not match finite differences in q1, q2"),
        ("h = h.T", "returned the shapes"),
        ("v = v + 1j", "failed: TypeError"),
        ("v = v * np.nan", "not finite within the initial packet"),
        ("1 / 0", "failed: ZeroDivisionError"),
    ],
)
def test_a_faulty_plugin_fails_the_job(homemade, statement, message):
    with pytest.raises(EngineError, match=message):
        homemade(statement)


def test_a_broken_installation_leaves_the_job_to_other_workers(homemade):
    with pytest.raises(PluginMissing, match=r"cannot import.*absent_library"):
        homemade("pass", top="import absent_library")


def test_a_plugin_may_write_to_its_argument(homemade):
    typed = run(JOB | {"potential": {"kind": "quadratic", "hessian": 1.0}})
    np.testing.assert_allclose(homemade("q[:] = 0")["energy"].value, typed["energy"].value, atol=1e-7)
