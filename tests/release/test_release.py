"""A program written against the first release keeps working, and gets the same numbers.

`surface.txt` and `numbers.json` were written by that release. Never rewrite them.
"""

import json
from pathlib import Path

import httpx
import numpy as np
import pytest

from tests.release import surface
from tests.release.samples import JOBS, fingerprint
from tests.stacks import hk
from tests.worker.engine.running import run

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "numbers.json").read_text())["jobs"]


def test_every_released_name_flag_route_and_key_is_still_there(stack):
    schema, openapi = json.loads(hk("schema").stdout), httpx.get(f"{stack.url}/openapi.json").json()
    today = {*surface.python_names(), *surface.flags(), *surface.routes(openapi), *surface.spec_keys(schema)}
    assert set((HERE / "surface.txt").read_text().splitlines()) - today == set()


@pytest.mark.parametrize("name", JOBS)
def test_a_seed_gives_the_released_numbers(name):
    """To rounding, since other processors round otherwise. Another sample would differ in the third digit."""
    found = fingerprint(run(JOBS[name]).to_dict())["observables"]
    for observable, released in RELEASED[name]["observables"].items():
        np.testing.assert_allclose(found[observable]["value"], released["value"], rtol=1e-8, atol=1e-10)
