"""hk example, hk plot and hk spectrum."""

import json
from importlib.resources import files
from pathlib import Path

import pytest
from click.testing import CliRunner

from hk_client.cli import hk
from hk_client.errors import HKError
from hk_client.examples import EXAMPLES
from hk_client.model.spec import load_spec
from hk_client.result import Result
from tests.client.results.documents import every_shape
from tests.client.results.test_spectrum import oscillator
from tests.stacks import case


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(hk, arguments, catch_exceptions=False)


def test_every_file_of_the_package_is_listed():
    shipped = {path.name for path in files("hk_client.examples").iterdir() if not path.name.startswith("_")}
    assert shipped == {example.filename for example in EXAMPLES.values()}
    assert list(json.loads(run("example", "--json").stdout)) == list(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_the_same_job_as_json(name):
    run("example", name)
    run("example", name, "-o", "copy.json")
    assert load_spec("copy.json") == load_spec(EXAMPLES[name].filename)


def test_henon_heiles_is_the_reference_system_with_the_default_density():
    expected = case("henon_heiles_6d_k1")
    printed = json.loads(run("example", "Henon-Heiles", "-o", "-").stdout)
    assert printed == expected | {key: printed[key] for key in ("name", "time", "sampling")}
    assert "density" not in printed["sampling"]


def test_an_example_overwrites_nothing_unasked():
    Path("morse.yaml").write_text("mine")
    with pytest.raises(HKError, match="--force"):
        run("example", "morse")
    assert Path("morse.yaml").read_text() == "mine"
    run("example", "morse", "--force")
    assert Path("morse.yaml").read_text() == EXAMPLES["morse"].text


def test_a_wrong_name_or_suffix_is_explained():
    with pytest.raises(HKError, match="morse"):
        run("example", "mors")
    with pytest.raises(HKError, match="morse is YAML"):
        run("example", "morse", "-o", "a.toml")


def test_plot_overlays_files_and_repeats_their_warnings():
    for name in ("a.json", "b.npz"):
        Result(every_shape()).save(name)
    done = run("plot", "a.json", "b.npz", "--observable", "q1", "-o", "both.svg")
    assert "Warning: b.npz: The tails are heavy" in done.stderr
    assert "b.npz" in Path("both.svg").read_text()
    run("plot", "a.json", "--observable", "levels")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_spectrum_prints_saves_and_keeps_its_source():
    oscillator().save("r.json")
    options = "--unit", "eV", "--offset", "-0.5 hartree", "--energies", "-10", "40"
    done = run("spectrum", "r.json", *options, "--json", "-o", "s.csv", "-o", "s.pdf")
    assert [round(peak["energy"], 2) for peak in json.loads(done.stdout)["peaks"]] == [0, 27.21]
    assert Path("s.csv").read_text().startswith("energy [eV],intensity,error\n")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF")
    assert run("spectrum", "r.json", "-o", "r.json").exit_code == 2
    assert Result.load("r.json") == oscillator()


def test_spectrum_runs_a_job_only_once_its_outputs_are_sound():
    Path("job.json").write_text(json.dumps(oscillator().spec | {"method": "thawed"}))
    with pytest.raises(HKError, match="not a folder that you can write to"):
        run("spectrum", "job.json", "-o", "no/s.csv")
    assert "keeps the job's result" in run("spectrum", "job.json", "-o", "job.result.json").stderr
    assert not Path("job.result.json").exists()
    assert run("spectrum", "job.json").stdout == run("spectrum", "job.result.json").stdout != ""
