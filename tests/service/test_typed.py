"""What the user typed stays with a job in the service, and out of the way of older clients."""

import json

import httpx
import pytest
from scipy import constants

from hk_client.spec import parse_spec

TEXT = """\
# Iodine, just outside its minimum
masses: 63.45 amu
potential: {kind: morse, depth: 12550 cm^-1, omega: 214.5 cm^-1, center: 2.666 Å}
initial_state: {q: [5.25], width: 113}  # in bohr
method: wigner
observables: [q1, energy]
time: {step: 1 fs, end: 8 fs}
sampling: {samples: 1k}
display_units: {energy: eV}
"""


def test_a_file_keeps_its_text_its_units_and_its_doubts(client, stack, tmp_path, caplog):
    (tmp_path / "iodine.yaml").write_text(TEXT, encoding="utf-8")
    job = client.submit(tmp_path / "iodine.yaml")
    assert "initial_state.q is a bare number" in caplog.text
    result = client.job(job.id).wait(timeout=240)
    assert job.source() == TEXT
    assert result.times[-1] == pytest.approx(8e-15 / constants.value("atomic unit of time"))
    head, first, *_ = result.table().splitlines()[2:]
    assert head.split() == ["t", "[fs]", "q1", "[Å]", "energy", "[eV]"]
    assert float(first.split()[1]) == pytest.approx(5.25e10 * constants.value("Bohr radius"), abs=0.01)
    assert "initial_state.q is a bare number" in result.warnings[0]
    with httpx.Client(base_url=f"{stack.url}/v1") as http:
        assert http.get(f"/jobs/{job.id}/result").json() == result.to_dict()
        assert not {"$typed", "display_units"} & http.get(f"/jobs/{job.id}/spec").json().keys()
        checked = http.post("/check", content=TEXT, headers={"Content-Type": "application/yaml"}).json()
    assert (checked["warnings"], checked["scales"]) == (result.warnings[:1], result.scales)


def test_a_changed_spec_does_not_claim_the_old_text(client):
    spec = parse_spec(TEXT, "yaml").model_copy(update={"name": "changed"})
    source = json.loads(client.submit(spec).cancel().source())
    assert (source["name"], source["display_units"]["time"]) == ("changed", "fs")
