"""An interrupted command keeps what was computed, and a partial result replaces no finished one."""

import json
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

from hk_client import Result
from hk_client.cli.common import save
from tests.stacks import HK, Running, environment, small_spec, until

# Makes the terminal on standard input the process's own, so that closing it sends SIGHUP.
IN_TERMINAL = """
import os, signal, sys
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
os.login_tty(0)
os.execv(sys.argv[1], sys.argv[1:])
"""


@pytest.fixture
def long_job(tmp_path, monkeypatch, client):
    """Writes job.json in the working folder. Call it to wait until the job has samples."""
    monkeypatch.chdir(tmp_path)
    name = tmp_path.name
    (tmp_path / "job.json").write_text(json.dumps(small_spec(10**10, name=name)))
    yield lambda: until(lambda: any(job.samples_done for job in client.jobs(name=name)))
    going = [client.job(job.id).cancel() for job in client.jobs(name=name) if not job.ended]
    assert not going


def test_a_closed_terminal_leaves_the_result_in_a_file(stack, tmp_path, long_job):
    terminal, inside = pty.openpty()
    termios.tcsetwinsize(inside, (24, 80))
    command = [sys.executable, "-c", IN_TERMINAL, *HK, "run", "job.json", "--url", stack.url]
    process = subprocess.Popen(command, stdin=inside, env=environment())
    try:
        os.close(inside)
        os.read(terminal, 1)  # the progress bar
        long_job()
        os.close(terminal)
        process.send_signal(signal.SIGHUP)  # as a shell does, after the kernel's
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert Result.load(tmp_path / "job.partial.json").samples >= 64


def test_ctrl_c_in_compare_shows_and_saves_and_spares_a_finished_file(stack, client, tmp_path, long_job):
    finished = tmp_path / "r.herman_kluk.json"
    client.submit(small_spec(64)).wait().save(finished)
    before, arguments = finished.read_bytes(), ("compare", "job.json", "--url", stack.url, "-o", "r.json")
    with Running(tmp_path / "log", *arguments, env=environment()) as compare:
        until(lambda: "samples" in compare.log)
        until(
            lambda: any(j.samples_done and j.method == "herman_kluk" for j in client.jobs(name=tmp_path.name))
        )
        compare.process.send_signal(signal.SIGINT)
        assert compare.process.wait(60) == 130
    assert "== herman_kluk ==" in compare.log
    assert "Wrote r.herman_kluk.partial.json" in compare.log
    assert Result.load(tmp_path / "r.herman_kluk.partial.json").state == "cancelled"
    assert finished.read_bytes() == before


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_partial_result_replaces_only_a_lesser_partial_one(client, tmp_path, suffix, capsys):
    document = client.submit(small_spec(64)).wait().to_dict()

    def files_after(state, samples):
        save(Result(document | {"state": state, "samples": samples}), tmp_path / f"r.{suffix}")
        return sorted(path.stem for path in tmp_path.iterdir())

    assert files_after("running", 10) == files_after("running", 20) == files_after("succeeded", 5) == ["r"]
    assert files_after("failed", 30) == files_after("cancelled", 40) == ["r", "r.partial"]
    assert files_after("cancelled", 1) == ["r", "r.partial", "r.partial-2"]
    assert f"left {tmp_path}/r.{suffix} as it was" in capsys.readouterr().err
