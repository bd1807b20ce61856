"""The client's exports, its retries through a connection that loses answers, and its progress display."""

import io
import sys
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

import hk_client
from hk_client import Client, JobStatus
from hk_client.remote.progress import Progress
from tests.stacks import small_spec


def test_the_exported_names():
    errors = {"HKError", "SpecError", "JobFailed", "JobCancelled", "WaitTimeout", "ServiceError"}
    errors |= {"AccessDenied", "JobNotFound", "LimitExceeded", "ServiceUnavailable"}
    others = {"Client", "Job", "JobSpec", "JobStatus", "Result", "Sweep", "WorkerStatus", "load_spec"}
    functions = {"interrupted", "run", "sweep"}
    assert {getattr(hk_client, name).__name__ for name in hk_client.__all__} == errors | others | functions


@pytest.fixture
def lossy(stack):
    """A proxy that passes every request on, and loses every other answer."""
    requests = []

    class Proxy(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = http.request(self.command, self.path, content=body, headers=dict(self.headers))
            requests.append(self.command)
            if len(requests) % 2 == 0:
                self.send_response_only(answer.status_code)
                self.end_headers()
                self.wfile.write(answer.content)

        do_GET = do_POST = do_DELETE = relay

    with httpx.Client(base_url=stack.url) as http, HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with Client(f"http://127.0.0.1:{server.server_port}", retry_seconds=60) as client:
            yield client, requests
        server.shutdown()


def test_a_request_whose_answer_is_lost_is_repeated_and_takes_effect_once(client, lossy):
    unlucky, requests = lossy
    job = unlucky.submit(small_spec(64, name="answer lost")).extend(10)
    assert requests == ["POST"] * 4
    assert [(found.id, found.samples) for found in client.jobs(name="answer lost")] == [(job.id, 74)]
    assert job.wait().samples == 74
    job.delete()
    assert not list(client.jobs(name="answer lost"))


def shown(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream)
    display = Progress()
    for done in range(1001):
        status = JobStatus(
            id="1",
            name="a\x1b[2Jb",
            owner="local",
            method="herman_kluk",
            state="running" if done < 1000 else "succeeded",
            reason=None,
            waiting=None,
            samples=1000,
            samples_done=done,
            progress=done / 1000,
            seconds_left=300 if done < 1000 else None,
            created=datetime.now(UTC),
            started=None,
            finished=None,
        )
        display.show(status)
    display.close()
    return stream.getvalue()


def test_a_log_file_gets_a_plain_line_for_each_tenth(monkeypatch):
    lines = shown(io.StringIO(), monkeypatch).split("\n")[:-1]
    assert len(lines) == 11
    assert lines[5] == "a [2Jb: 50% running, 500 of 1,000 samples, 5 min left"


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_a_person_gets_one_bar_that_is_redrawn(monkeypatch, place):
    class Stream(io.StringIO):
        def isatty(self):
            return place == "terminal"

    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    text = shown(Stream(), monkeypatch)
    assert text.count("\n") == 1
    assert "100%|" in text.rpartition("\r")[2]
    assert "\x1b" not in text
