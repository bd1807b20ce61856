"""The `hk` commands that talk to a service: their output and exit codes."""

import json
import re
import socket
import subprocess
import sys

import numpy as np
import pytest

from hk_client import Result
from hk_client.cli import main
from tests.stacks import small_spec, until


@pytest.fixture
def hk(monkeypatch, capsys):
    """Runs a command in this process, and returns its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hk", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def job_file(tmp_path):
    def write(spec):
        (tmp_path / "job.json").write_text(json.dumps(spec))
        return tmp_path / "job.json"

    return write


def test_a_jobs_life(hk, stack, job_file, tmp_path, monkeypatch):
    monkeypatch.setenv("HK_URL", stack.url)
    job = hk("submit", job_file(small_spec(100, name="life")))[1].strip()
    assert json.loads(hk("result", job, "--wait", "--json")[1])["samples"] == 100
    assert hk("status", job)[1].startswith(f"{job} (life): succeeded, 100 of 100 samples")
    assert json.loads(hk("extend", job, "1e10", "--json")[1])["samples"] == 10**10 + 100
    assert hk("result", job, "--timeout", 0)[0] == 7
    assert "cancelled by local" in hk("cancel", job)[1]
    assert hk("result", job, "-o", tmp_path / "part.npz")[0] == 4
    assert Result.load(tmp_path / "part.npz").samples >= 100
    assert hk("list", "--name", "life")[1].splitlines()[1].split()[:3] == [job, "local", "cancelled"]
    hk("resume", job)
    until(lambda: json.loads(hk("list", "--name", "life", "--json")[1])[0]["state"] == "running")
    assert hk("delete", job)[0] == 0
    assert hk("status", job) == (5, "", f"Error: there is no job '{job}'\n")
    assert [worker["slots"] for worker in json.loads(hk("workers", "--json")[1])] == [1]


def test_a_failed_job_has_its_own_exit_code(hk, stack, job_file):
    diverging = small_spec(500, time={"step": 3, "end": 300, "output_every": 20})
    code, _, errors = hk("run", job_file(diverging), "--url", stack.url, "--quiet")
    assert code == 3
    assert "trajectories" in errors.splitlines()[-1]


def test_compare_writes_a_file_for_each_method_that_applies(hk, stack, job_file, tmp_path):
    state = {"kind": "gaussian", "q": [1] * 6, "p": [0] * 6}
    spec = job_file(small_spec(100, initial_state=state))
    code, _, errors = hk("compare", spec, "--url", stack.url, "-o", tmp_path / "r.json")
    assert code == 0
    assert "Note: exact does not apply" in errors
    assert sorted(path.name for path in tmp_path.glob("r.*")) == [
        "r.herman_kluk.json",
        "r.thawed.json",
        "r.wigner.json",
    ]


def test_compare_gives_one_table_of_differences_and_a_picture(hk, stack, job_file, tmp_path):
    spec = job_file(small_spec(observables=["q1", "autocorrelation"], time={"step": 0.05, "end": 1}))
    code, table, _ = hk("compare", spec, "--url", stack.url, "-o", tmp_path / "r.json")
    assert code == 0
    assert (tmp_path / "r-compare.png").read_bytes().startswith(b"\x89PNG")
    head, *rows = (re.split(r"\s{3,}", line.strip()) for line in table.splitlines())
    assert head[1:4] == ["exact", "herman_kluk − exact", "wigner − exact"]
    exact, wigner = (json.loads((tmp_path / f"r.{m}.json").read_text()) for m in ("exact", "wigner"))
    gap = np.subtract(wigner["observables"]["q1"]["value"], exact["observables"]["q1"]["value"])
    assert float(rows[4][3].split()[0]) == pytest.approx(gap[-1], abs=1e-4)
    assert rows[5][0] == "largest"
    assert float(rows[5][2].split()[0]) == pytest.approx(max(gap, key=abs), abs=1e-4)


def test_compare_prints_its_table_though_a_file_cannot_be_written(hk, stack, job_file, tmp_path):
    (tmp_path / "r.wigner.json").mkdir()
    spec = job_file(small_spec(observables=["q1"], time={"step": 0.05, "end": 1}))
    code, table, errors = hk("compare", spec, "--url", stack.url, "-o", tmp_path / "r.json")
    assert (code, "cannot write" in errors, "wigner − exact" in table) == (1, True, True)


def test_mistakes_are_caught_before_anything_starts(hk, job_file, tmp_path):
    code, _, errors = hk("run", job_file(small_spec(epsilon=-1)))
    assert (code, errors.count("\n")) == (2, 1)
    assert "epsilon" in errors
    spec = job_file(small_spec())
    assert "overwrite" in hk("run", spec, "-o", spec)[2]
    assert "cannot write" in hk("run", spec, "-o", tmp_path / "no" / "r.json")[2]
    assert hk("extend", "id", "1.5")[0] == 2
    assert "http://HOST:PORT" in hk("list", "--url", "ftp://127.0.0.1")[2]


def test_a_service_that_is_not_there(hk, monkeypatch):
    monkeypatch.setattr("hk_client.remote.transport._FIRST_RETRY_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        code, _, errors = hk("list", "--url", f"127.0.0.1:{reserved.getsockname()[1]}")
    assert code == 6
    assert errors.startswith("Error: no answer from http://127.0.0.1:")


def test_every_command_has_help(hk):
    listed = hk("--help")[1].partition("Commands:\n")[2].partition("\n\n")[0]
    names = [line.split()[0] for line in listed.splitlines()]
    assert {"run", "serve", "worker", "submit", "status", "result", "cancel", "list", "plot"} < set(names)
    assert all(hk(name, "--help")[1].startswith(f"Usage: hk {name}") for name in names)


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {module.partition(".")[0] for module in done.stdout.split()}


def test_the_version_needs_no_heavy_import():
    modules = imported_by("from hk_client.cli import hk\nhk.main(['--version'], standalone_mode=False)")
    assert "click" in modules
    assert not modules & {"numpy", "pydantic", "httpx"}


def test_the_bare_client_runs_a_job_without_the_servers_packages(stack):
    modules = imported_by(
        "from hk_client import *\nfrom hk_client.cli import hk\nhk.main(['--help'], standalone_mode=False)\n"
        f"Client({stack.url!r}).submit({small_spec(100)}).wait(progress=True).table()"
    )
    assert "httpx" in modules
    assert not modules & {
        "numba",
        "celery",
        "fastapi",
        "redis",
        "scipy",
        "symengine",
        "hk_service",
        "hk_worker",
    }


def test_the_service_imports_no_engine():
    assert not imported_by("import hk_service.api.app, hk_service.stack.launch") & {"numba", "hk_worker"}


def test_the_supervisor_starts_without_numpy():
    assert not imported_by("import hk_service.cli, hk_service.stack.launch") & {"numpy", "httpx"}
