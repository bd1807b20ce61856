"""The `hk` commands that start processes, and that they leave none behind."""

import errno
import json
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from hk_client import HKError, Result
from hk_service.settings import Settings
from hk_service.stack import folder as folders
from hk_service.stack.launch import open_ledger, start_stack
from hk_service.stack.supervisor import Supervisor
from hk_service.status import Statuses
from tests.service.support import FAULTY, undisturbed
from tests.stacks import Running, Stack, alive, environment, hk, small_spec, until


def write(folder, spec):
    (folder / "job.json").write_text(json.dumps(spec))
    return folder / "job.json"


def test_run_on_two_workers_writes_the_bits_that_one_worker_gives(client, tmp_path):
    spec = small_spec(20_000)
    done = hk("run", write(tmp_path, spec), "--output", tmp_path / "out.json", "--workers", 2)
    assert done.returncode == 0, done.stderr
    two, one = Result.load(tmp_path / "out.json").to_dict(), client.submit(spec).wait().to_dict()
    assert one["provenance"]["batches"] > 4
    assert (one["observables"], one["diagnostics"]) == (two["observables"], two["diagnostics"])
    assert "±" in done.stdout
    assert "100% succeeded" in done.stderr
    assert all(line.startswith(("job ", "Wrote ")) for line in done.stderr.splitlines())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_run_leaves_nothing_behind(tmp_path, number):
    """SIGTERM takes the way of Ctrl-C."""
    spec, output = write(tmp_path, small_spec(10**10)), tmp_path / "out.json"
    arguments = "run", spec, "--workers", 1, "--output", output
    with Running(tmp_path / "log", *arguments, env=environment()) as run:
        until(lambda: "samples" in run.log)
        processes, settings = run.tree(), run.child("hk_service.api").environ()
        with socket.create_connection(run.child("hk_service.api").net_connections()[0].laddr) as stranger:
            stranger.sendall(b"GET /v1/jobs HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            assert stranger.recv(12) == b"HTTP/1.1 401"
        run.process.send_signal(number)
        code = run.process.wait(60)
    assert len(processes) >= 6  # hk, the keeper, Redis, the API, Celery and its pool
    assert code == (-9 if number == signal.SIGKILL else 130)
    until(lambda: not any(map(alive, processes)), 30)
    assert not Path(settings["HK_DATA_DIR"]).exists()
    assert "Traceback" not in run.log


def test_serve_stops_gracefully_and_leaves_its_job_ready_to_go_on(tmp_path):
    with Stack(tmp_path, workers=1) as stack, stack.client() as client:
        job = client.submit(small_spec(10**10))
        done = until(lambda: job.status().samples_done)
        processes = stack.tree()
        stack.stop()
    assert stack.process.returncode == 0
    assert not any(map(alive, processes))
    with open_ledger(Settings(data_dir=stack.data_dir)) as ledger:
        status = Statuses(ledger).of(ledger.jobs.get(job.id))
        assert (status.state, status.waiting) == ("running", "no worker is up")
        assert status.samples_done >= done
        assert ledger.batches.holders("") == []  # nobody has to wait for a lease


def test_a_worker_joins_over_tcp_and_hides_the_password_that_it_was_given(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    with Stack(tmp_path, workers=0, redis_listen=address) as stack, stack.client() as client:
        password = (stack.data_dir / "redis" / "password").read_text()
        arguments = "worker", "--workers", 1, "--redis-url", f"redis://:{password}@{address}/0"
        env = environment(log_level="debug") | {"OPENBLAS_NUM_THREADS": "2"}
        with Running(tmp_path / "worker.log", *arguments, env=env) as worker:
            result = client.submit(small_spec(100)).wait(timeout=120)
            processes = worker.tree()
            assert password not in worker.log + str([process.cmdline() for process in processes])
            assert processes[-1].environ()["OPENBLAS_NUM_THREADS"] == "1"
            worker.process.kill()
            until(lambda: not any(map(alive, processes)), 30)
        refused = hk("worker", redis_url=f"redis://:wrong@{address}/0")
    assert result.to_dict()["observables"] == undisturbed(64, 36)
    assert (refused.returncode, refused.stderr) == (6, "Error: Redis refuses the password\n")


def test_serve_names_a_port_or_a_folder_that_is_taken(stack, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_LOCK_SECONDS", 0)
    port = int(stack.url.rpartition(":")[2])
    for settings, words in (
        (Settings(port=port, data_dir=tmp_path), f"port {port}: Address already in use"),
        (Settings(port=0, data_dir=stack.data_dir), "another `hk serve`"),
    ):
        with pytest.raises(HKError, match=words), start_stack(settings, 0):
            pass


def test_a_child_that_cannot_be_started_again_stops_the_service(monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EAGAIN, "no more processes")

    with Supervisor() as supervisor:
        supervisor.start("the API", ["sleep", "0.3"])
        monkeypatch.setattr(subprocess, "Popen", refuse)
        with pytest.raises(HKError, match="cannot start the API again: no more processes"):
            supervisor.wait_until(lambda: False, "nothing", 30)


def test_a_bad_setting_is_named():
    done = hk("serve", lease_seconds="soon")
    assert done.returncode == 1
    assert done.stderr.startswith("Error: setting HK_LEASE_SECONDS: ")


def test_run_on_a_broken_machine_fails_and_does_not_wait_for_another(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", FAULTY)
    monkeypatch.setenv("FAULT", "broken")
    done = hk("run", write(tmp_path, small_spec()), "--workers", 1)
    assert done.returncode == 3
    assert done.stderr.endswith("OSError: this machine's disk is gone\n")
