"""Who may do what, and the limits."""

import json
import socket
import stat

import httpx
import pytest
import redis

from hk_client import AccessDenied, JobNotFound, LimitExceeded, SpecError
from tests.stacks import Stack, case, hk, small_spec

LIMITS = {
    "max_body_bytes": 5000,
    "max_dimension": 5,
    "max_steps": 1000,
    "max_output_size": 2000,
    "max_samples": 10**6,
    "max_jobs_per_user": 3,
    "max_requests_per_second": 10,
}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """A service with accounts and low limits. It has no worker, so its jobs stay queued."""
    with Stack(tmp_path_factory.mktemp("closed"), workers=0, log_level="debug", **LIMITS) as stack:
        stack.tokens = {
            name: stack.add_user(name, admin=name == "root") for name in ("first", "second", "root")
        }
        yield stack


@pytest.fixture
def first(closed):
    with closed.client(closed.tokens["first"]) as client:
        yield client
        for job in list(client.jobs()):
            client.job(job.id).delete()


def as_user(stack, name):
    return httpx.Client(base_url=stack.url, headers={"Authorization": f"Bearer {stack.tokens[name]}"})


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"X-Forwarded-For": "127.0.0.2"},
    ],
)
def test_an_open_service_refuses_what_a_foreign_page_or_a_proxy_sends(stack, headers):
    assert httpx.get(f"{stack.url}/v1/jobs", headers=headers).status_code == 403
    assert httpx.post(f"{stack.url}/v1/jobs", json=small_spec(), headers=headers).status_code == 403


def test_an_open_service_answers_its_own_page(stack):
    answer = httpx.get(f"{stack.url}/v1/me", headers={"Origin": stack.url, "Sec-Fetch-Site": "same-origin"})
    assert answer.json() == {"name": "local", "admin": True, "open": True}


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", ""])
def test_a_body_that_a_form_could_send_is_refused(stack, kind):
    headers = {"Content-Type": kind} if kind else {}
    answer = httpx.post(f"{stack.url}/v1/jobs", content=json.dumps(small_spec()), headers=headers)
    assert answer.status_code == 415


def test_an_open_service_refuses_to_listen_beyond_loopback(tmp_path):
    done = hk("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert done.returncode == 1
    assert "hk user add" in done.stderr


def test_people_see_and_change_their_own_jobs_and_an_admin_all(closed, first):
    job = first.submit(small_spec())
    assert (job.status().owner, job.status().waiting) == ("first", "no worker is up")
    assert job.result().samples == 0
    with as_user(closed, "second") as second:
        for suffix in ("", "/spec", "/partials", "/result"):
            assert second.get(f"/v1/jobs/{job.id}{suffix}").status_code == 404
        for suffix in ("/cancel", "/resume", "/extend"):
            assert second.post(f"/v1/jobs/{job.id}{suffix}", json={"samples": 1}).status_code == 404
        assert second.delete(f"/v1/jobs/{job.id}").status_code == 404
        assert (
            second.get("/v1/jobs").json()["jobs"] == second.get("/v1/jobs?owner=first").json()["jobs"] == []
        )
    with closed.client(closed.tokens["root"]) as root:
        assert [found.id for found in root.jobs(owner="first")] == [job.id]
        root.job(job.id).cancel()
    assert job.status().reason == "cancelled by root"


@pytest.mark.parametrize("token", ["", "hk_wrong"])
def test_without_a_valid_token_only_health_answers(closed, token):
    with closed.client(token) as stranger, pytest.raises(AccessDenied, match="token"):
        stranger.submit(small_spec())
    for path in ("/v1/jobs", "/v1/workers", "/v1/me", "/metrics"):
        assert httpx.get(closed.url + path).status_code == 401
    assert httpx.get(f"{closed.url}/health", headers={"Host": "hk.example"}).status_code == 200


def test_accounts_made_before_the_service_starts_and_a_revoked_token(tmp_path, hk_user):
    def user(*arguments):
        return hk_user(*arguments, "--data-dir", tmp_path / "data")

    token = user("add", "third").stdout.strip()
    with Stack(tmp_path, workers=0) as stack, stack.client(token) as client:
        with pytest.raises(JobNotFound):
            client.job("0" * 16)
        assert "exists" in str(user("add", "third").exception)
        assert user("revoke", "third").exit_code == 0
        with pytest.raises(AccessDenied, match="revoked"):
            client.workers()
        assert httpx.get(f"{stack.url}/v1/jobs").status_code == 401  # it does not fall open again
    assert json.loads(user("list", "--json").stdout) == [{"name": "third", "admin": False, "revoked": True}]


def test_no_secret_is_stored_logged_or_on_a_command_line(closed):
    password = (closed.data_dir / "redis" / "password").read_text()
    stored = b"".join(path.read_bytes() for path in closed.data_dir.rglob("*") if path.is_file())
    assert b"first" in stored
    assert not any(token.encode() in stored for token in closed.tokens.values())
    shown = closed.log + " ".join(" ".join(process.cmdline()) for process in closed.tree())
    assert not any(secret in shown for secret in (password, *closed.tokens.values()))


def test_the_embedded_redis_admits_nobody_else(closed):
    assert stat.S_IMODE((closed.data_dir / "redis").stat().st_mode) == 0o700
    assert closed.redis_process().net_connections("inet") == []
    path = closed.redis().connection_pool.connection_kwargs["path"]
    with pytest.raises(redis.AuthenticationError):
        redis.Redis(unix_socket_path=path, retry=None).ping()


@pytest.mark.parametrize(
    ("limit", "field", "spec"),
    [
        ("max_dimension", "initial_state", case("henon_heiles_6d_k1")),
        ("max_steps", "time.end", small_spec(time={"step": 0.1, "end": 101, "output_every": 100})),
        ("max_output_size", "time.output_every", small_spec(time={"step": 0.1, "end": 100})),
        ("max_samples", "sampling.samples", small_spec(10**6 + 1)),
    ],
)
def test_a_spec_past_a_limit_is_refused_by_the_limits_name(first, limit, field, spec):
    with pytest.raises(SpecError, match=f"allows {LIMITS[limit]} .limit {limit}") as error:
        first.submit(spec)
    assert error.value.problems[0][0] == field
    assert not list(first.jobs())


def test_a_body_past_a_limit_is_refused_by_the_limits_name(closed):
    with as_user(closed, "second") as second:
        answers = [
            second.post("/v1/jobs", content=body, headers=JSON)
            for body in (b" " * 5001, iter([b" " * 3000] * 2), b"[" * 17, b'"' + b"[" * 17 + b'"')
        ]
    assert [(answer.status_code, answer.json()["limit"]) for answer in answers] == [
        (413, "max_body_bytes"),
        (413, "max_body_bytes"),
        (422, "max_nesting"),
        (422, None),
    ]


def test_a_body_that_is_announced_too_large_is_refused_before_it_is_sent(closed):
    url, token = httpx.URL(closed.url), closed.tokens["second"]
    head = f"POST /v1/jobs HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
    with socket.create_connection((url.host, url.port), timeout=30) as connection:
        connection.sendall(
            f"{head}Content-Type: application/json\r\nContent-Length: {10**9}\r\n\r\n".encode()
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_extending_and_resuming_obey_the_limits_too(first):
    cancelled = first.submit(small_spec()).cancel()
    jobs = [first.submit(small_spec()) for _ in range(3)]
    for request in (lambda: first.submit(small_spec()), cancelled.resume):
        with pytest.raises(LimitExceeded, match="max_jobs_per_user"):
            request()
    with pytest.raises(SpecError, match="max_samples"):
        jobs[0].extend(10**6)
    assert jobs[0].status().samples == 2000


def test_the_request_rate_is_limited_for_each_user_and_the_client_backs_off(closed):
    with as_user(closed, "root") as root, as_user(closed, "second") as second:
        refusal = next(answer for _ in range(2000) if (answer := root.get("/v1/me")).status_code == 429)
        assert (refusal.json()["limit"], refusal.headers["Retry-After"]) == ("max_requests_per_second", "1")
        assert second.get("/v1/me").status_code == 200
    with closed.client(closed.tokens["root"]) as patient:
        assert [patient.workers() for _ in range(5)] == [[]] * 5
