"""A program written against the first release keeps working, and gets the same numbers.

`surface.txt` and `numbers.json` were written by that release. Never rewrite them.
"""

import json
import re
from pathlib import Path

import httpx
import numpy as np
import pytest
from click.testing import CliRunner

from hk_client import load_spec
from hk_client.cli import hk
from tests.release import surface
from tests.release.samples import JOBS, fingerprint
from tests.worker.engine.running import run

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "numbers.json").read_text())["jobs"]


def test_every_released_name_flag_route_and_key_is_still_there(stack):
    schema = json.loads(CliRunner().invoke(hk, ["schema"]).stdout)
    openapi = httpx.get(f"{stack.url}/openapi.json", timeout=60).json()
    today = {*surface.python_names(), *surface.flags(), *surface.routes(openapi), *surface.spec_keys(schema)}
    assert set((HERE / "surface.txt").read_text().splitlines()) - today == set()


@pytest.mark.parametrize("name", JOBS)
def test_a_seed_gives_the_released_numbers(name):
    """To rounding, since other processors round otherwise. Another sample would differ in the third digit."""
    found = fingerprint(run(JOBS[name]).to_dict())["observables"]
    for observable, released in RELEASED[name]["observables"].items():
        np.testing.assert_allclose(found[observable]["value"], released["value"], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("name", JOBS)
def test_a_released_job_is_written_with_the_released_keys_alone(name):
    """The released client reads a job's spec back from the service, and refuses a key that it lacks."""
    lines = (HERE / "surface.txt").read_text().splitlines()
    released = {re.sub(r"\[\w+\]", "", line) for line in lines if line.startswith("spec.")}
    assert set(_keys(load_spec(JOBS[name]).resolved().model_dump(mode="json"))) - released == set()


def _keys(node, path="spec"):
    for entry in node if isinstance(node, list) else ():
        yield from _keys(entry, path)
    for key, value in node.items() if isinstance(node, dict) else ():
        yield f"{path}.{key}"
        yield from _keys(value, f"{path}.{key}")
