"""`hk check`, `hk schema`, and the reference's examples."""

import json
import re
import subprocess
import sys

import jsonschema
import pytest
from click.testing import CliRunner

from hk_client.cli import hk
from hk_client.model.spec import load_spec, parse_spec
from tests.client.spec.jobs import CASES, RICH, ROOT, job

SCHEMA = json.loads((ROOT / "docs" / "job.schema.json").read_text(encoding="utf-8"))


@pytest.fixture
def check(tmp_path):
    def run(document, *options):
        (tmp_path / "job.json").write_text(json.dumps(document))
        outcome = CliRunner().invoke(
            hk, ["check", str(tmp_path / "job.json"), *options], catch_exceptions=False
        )
        assert outcome.exit_code == 0
        return outcome.output

    return run


def test_check_describes_the_job(check):
    output = check(RICH)
    assert "33 fourth_order steps" in output
    assert "was rounded" in output
    assert "depends on the grid" in check(job(method="exact"))


def test_the_cost_follows_the_samples(check):
    days = [re.search(r"([\d,.]+) days", check(job(sampling={"samples": n})))[1] for n in (1e13, 1e14)]
    assert float(days[1].replace(",", "")) == pytest.approx(10 * float(days[0].replace(",", "")))


def test_check_prints_an_equivalent_spec(check):
    printed = json.loads(check(RICH, "--json"))
    assert printed["time"]["step"] == pytest.approx(12.4024, rel=1e-5)
    assert printed["sampling"]["seed"] is None
    assert load_spec(printed).potential == load_spec(RICH).potential


def test_a_bad_job_gets_one_line_and_exit_code_2(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(job(observables=["q9"])))
    command = [sys.executable, "-m", "hk_client", "check", str(tmp_path / "job.json")]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert "observables[0]: there is no q9" in done.stderr


def test_the_published_schema_is_current():
    printed = json.loads(CliRunner().invoke(hk, ["schema"]).output)
    assert printed == SCHEMA, "run: hk schema > docs/job.schema.json"


def test_the_schema_accepts_jobs_and_catches_slips():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft202012Validator(SCHEMA)
    short = job(initial_state={"q": [1]}, potential={"formula": "q1"}, sampling={"target_error": 0.1})
    for document in [RICH, short, *(json.loads(case.read_text()) for case in CASES)]:
        validator.validate(document)
        validator.validate(load_spec(document).resolved().model_dump(mode="json"))
    for slip in [
        {"mases": 1},
        {"method": "quantum"},
        {"time": {"step": 1}},
        {"potential": {"kind": "morse"}},
    ]:
        assert not validator.is_valid(job(**slip))


@pytest.mark.parametrize("page", ["spec.md", "formulas.md", "exact.md"])
def test_the_jobs_in_the_docs_are_valid(page):
    blocks = re.findall(
        r"```(json|yaml|toml)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL
    )
    assert blocks
    for format, text in blocks:
        assert parse_spec(text, format).time.steps > 0
