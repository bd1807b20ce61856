"""Plugins that say what they compute and what it costs, and ⟨V⟩ of a plugin by sampling."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import hk_client
from hk_client.planning.batches import batch_size
from hk_worker.engine import EngineError, run_batch
from hk_worker.engine.matrix_elements.sampled import sampled_average
from tests.worker.engine.running import assert_within, run

MANUAL = (Path(__file__).parents[3] / "docs" / "plugins.md").read_text()
QUARTIC = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[0]
COUNTING = """
asked = {}

def counting(dimension):
    inner = quartic(dimension, 0.1)

    def evaluate(q, wanted):
        asked[wanted[-1]] = asked.get(wanted[-1], 0) + q.shape[1]
        return inner(q, wanted)

    return evaluate

vars(counting).update(vars(quartic))
"""
FORMULA = {"potential": {"formula": "sum(j=1..D, 0.1*q[j]^4)"}}


def job(dimension=1, **sampling):
    return {
        "epsilon": 0.5,
        "initial_state": {"q": [1.0] + [0.2] * (dimension - 1), "p": [0.0] * dimension},
        "time": {"step": 0.05, "end": 1.0, "output_every": 10},
        "sampling": {"samples": 64, "seed": 3} | sampling,
    }


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the manual's plugin with some attributes changed. Gives its part of a spec, and its counts."""
    name = tmp_path.name

    def installed(**attributes):
        (tmp_path / f"{name}.py").write_text(f"{QUARTIC}{COUNTING}vars(counting).update({attributes})\n")
        (about := tmp_path / f"{name}-1.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(f"[herman_kluk.potentials]\n{name} = {name}:counting\n")
        monkeypatch.syspath_prepend(tmp_path)
        return {"potential": {"kind": "plugin", "name": name}}, importlib.import_module(name).asked

    return installed


def test_the_sampled_average_is_unbiased():
    """E[exp(a·(m + ξ))] = exp(a·m + aᵀΣa/2), for complex m too. T alone would be far off."""
    a, mean = np.array([0.9, -0.5, 0.4, 0.7]), np.array([0.3 + 0.5j, -0.2j, 0.1, 0.4 + 0.3j])
    covariance = 0.3 * np.eye(4) + 0.1

    def evaluate(q, order):
        v = np.exp(a @ q)
        return [v, np.outer(a, v), np.outer(a, a)[:, :, None] * v][: order + 1]

    log_scale = np.tile([0.0, -2.0 + 1j], 10000)
    found = sampled_average(evaluate, np.tile(mean[:, None], 20000), covariance, log_scale) / np.exp(
        log_scale
    )
    for part in found[0::2], found[1::2]:
        error = part.std() / np.sqrt(len(part))
        assert error < 0.02
        assert_within(part.mean(), error, np.exp(a @ mean + a @ covariance @ a / 2))


def test_the_default_observables_in_five_dimensions(install):
    """With one seed the formula has the same pairs, so only the sampling of ⟨V⟩ sets the two apart."""
    potential, _ = install()
    spec = job(5, density="flow_adapted", samples=4096)
    found, typed = run(spec | potential), run(spec | FORMULA)
    np.testing.assert_allclose(found["norm"].value, typed["norm"].value, atol=1e-9)
    assert_within(found["energy"].value, typed["energy"].stderr, typed["energy"].value, sigmas=1)
    assert (found["energy"].stderr < 1.3 * typed["energy"].stderr).all()
    assert not [warning for warning in found.warnings if "step" in warning]


@pytest.mark.parametrize(
    ("method", "computes"),
    [("wigner", ("value", "gradient")), ("exact", ("value",))],
    ids=["wigner", "exact"],
)
def test_a_method_asks_for_what_it_needs_and_one_that_needs_more_is_refused(install, method, computes):
    potential, _ = install(computes=computes)
    spec = job() | {"method": method}
    np.testing.assert_allclose(run(spec | potential)["energy"].value, run(spec | FORMULA)["energy"].value)
    with pytest.raises(hk_client.SpecError, match=f"method: herman_kluk needs the .*; use .*{method}"):
        hk_client.run(job() | potential)
    # A service that lacks the plugin cannot know, so the worker says it.
    with pytest.raises(EngineError, match="does not compute"):
        run_batch(hk_client.load_spec(job() | potential), 0, 8)


def test_the_thawed_gaussian_takes_a_plugin(install):
    potential, _ = install()
    spec = job(5) | {"method": "thawed"}
    found, typed = run(spec | potential)["energy"], run(spec | FORMULA)["energy"]
    assert_within(found.value, found.stderr, typed.value, 1e-6)


def test_a_costly_plugin_gets_short_batches_and_no_pilot(install):
    potential, asked = install(seconds_per_point=1e-4)
    result = run(job() | potential)
    assert result.spec["potential"]["seconds_per_point"] == 1e-4
    points, steps = sum(asked.values()), asked["hessian"]
    assert 0.1 < 1e-4 * points / 64 * batch_size(hk_client.load_spec(result.spec), 8) < 1.5  # seconds
    asked.clear()
    run(job(density="flow_adapted") | potential)
    assert steps == asked["hessian"]


def test_a_senseless_declaration_is_named(install):
    potential, _ = install(computes=("value", "forces"))
    with pytest.raises(EngineError, match="`computes` must be"):
        run(job() | potential)
