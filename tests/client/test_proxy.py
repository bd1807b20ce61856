"""A cluster's proxy never sees a local service's token, and answers for its own failures."""

import socket
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from hk_client import AccessDenied, Client, HKError, ServiceError, ServiceUnavailable
from hk_client.remote import proxy


@pytest.fixture(autouse=True)
def no_proxy_is_inherited(monkeypatch):
    for name in ("http", "https", "all", "no"):
        monkeypatch.delenv(f"{name}_proxy", raising=False)
        monkeypatch.delenv(f"{name.upper()}_PROXY", raising=False)


@pytest.fixture
def elsewhere(monkeypatch):
    """Makes the client take every name for another machine's. Nothing is looked up, or sent to one."""
    monkeypatch.setattr(proxy, "_addresses", lambda host: [proxy.ipaddress.ip_address("192.0.2.7")])


@contextmanager
def server(host, status):
    tokens = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            tokens.append(self.headers.get("Authorization"))
            self.send_response_only(status)
            self.end_headers()
            self.wfile.write(b'{"workers": []}')

    with HTTPServer((host, 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running.server_port, tokens
        running.shutdown()


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "all_proxy"])
@pytest.mark.parametrize(
    ("name", "host"), [("127.0.0.2",) * 2, ("127.1", "127.0.0.1"), ("LocalHost", "127.0.0.1")]
)
def test_a_service_on_loopback_is_asked_directly(monkeypatch, variable, name, host):
    with server(host, 200) as (port, served), server("127.0.0.1", 502) as (proxy_port, leaked):
        monkeypatch.setenv(variable, f"http://127.0.0.1:{proxy_port}")
        with Client(f"http://{name}:{port}", token="secret") as client:
            assert client.workers() == []
    assert (served, leaked) == (["Bearer secret"], [])


@pytest.mark.parametrize(
    "url", ["https://127.0.0.1", "http://[::1]:80", "http://[::ffff:127.0.0.3]", "http://a.localhost"]
)
def test_other_spellings_of_loopback_need_no_socks_package(monkeypatch, url):
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:1")
    assert proxy.route_to(httpx.URL(url))[1] == ""


@pytest.mark.parametrize("no_proxy", ["127.0.0.2", "a, 127.0.0.2:80", "192.0.2.0/24", "*", "a,*"])
def test_no_proxy_is_obeyed(monkeypatch, elsewhere, no_proxy):
    monkeypatch.setenv("HTTP_PROXY", "127.0.0.1:1")
    url = httpx.URL("http://127.0.0.2:8000")
    assert "127.0.0.1:1" in proxy.route_to(url)[1]
    monkeypatch.setenv("NO_PROXY", no_proxy.replace(":80", ":8000"))
    assert proxy.route_to(url)[1] == ""


@pytest.mark.parametrize("status", [403, 407, 502])
def test_a_proxys_refusal_is_blamed_on_the_proxy(monkeypatch, elsewhere, status):
    with server("127.0.0.1", status) as (port, _):
        monkeypatch.setenv("HTTP_PROXY", f"http://user:hidden@127.0.0.1:{port}")
        with Client("127.0.0.2:1", retry_seconds=0) as client, pytest.raises(ServiceError) as error:
            client.workers()
    assert f"the proxy 127.0.0.1:{port} of HTTP_PROXY" in str(error.value)
    assert "hidden" not in str(error.value)
    assert not isinstance(error.value, AccessDenied)


def test_a_proxy_that_is_down(monkeypatch, elsewhere):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(ServiceUnavailable, match="no answer from the proxy"):
            Client("127.0.0.2:1", retry_seconds=0).workers()


@pytest.mark.parametrize(
    ("url", "words"), [("socks5://127.0.0.1:1", "a SOCKS proxy"), ("socks4://127.0.0.1", "not an")]
)
def test_a_proxy_that_cannot_be_used_is_named(monkeypatch, elsewhere, url, words):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", url)
    with pytest.raises(HKError, match=f"ALL_PROXY .*{words}.*NO_PROXY"):
        Client("127.0.0.2:1")
