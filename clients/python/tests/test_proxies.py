import asyncio
import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import pytest

from purser import AsyncPurser, PayingTransport, Purser
from purser.client import is_local


class Proxy(BaseHTTPRequestHandler):
    """Forwards nothing, and answers every request itself."""

    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b'{"role": "proxied"}')


@pytest.fixture(params=["HTTP_PROXY", "all_proxy"])
def proxy(request, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv(request.param, f"http://127.0.0.1:{server.server_port}")
        yield
        server.shutdown()


@pytest.mark.parametrize("host", ["127.0.0.1", "LocalHost", "127.1"])
def test_purser_on_loopback_is_reached_directly(proxy, host):
    url = os.environ["PURSER_URL"].replace("127.0.0.1", host)

    assert Purser(base_url=url).keys.get("current")["role"] == "admin"
    assert asyncio.run(AsyncPurser(base_url=url).keys.get("current"))["role"] == "admin"


def test_the_paying_transport_reaches_it_directly_too(proxy, new_key):
    http = httpx.Client(transport=PayingTransport(Purser(new_key(), max_retries=0)))

    assert http.get(os.environ["X402_SELLER"]).extensions["payment"]["amount"]


def test_only_this_machine_is_exempt_from_the_proxy():
    local = ["localhost.", "api.localhost", "127.8.0.1", "0.0.0.0", "[::1]", "[::ffff:127.0.0.1]"]
    remote = ["localhost.example", "127.0.0.1.example", "bücher.example", "192.0.2.1", "[2001:db8::1]"]

    assert [host for host in local + remote if is_local(f"http://{host}:8402")] == local
