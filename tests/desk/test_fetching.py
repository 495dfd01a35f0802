"""Every server here is the test's own, on a loopback port."""

import gzip
import socket
import threading
import time
from base64 import b64encode
from contextlib import ExitStack, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cpshunt.desk import fetching
from cpshunt.desk.fetching import FeedSource, Unreachable

KEY = (("X-Key", "k"),)


class Handler(BaseHTTPRequestHandler):
    """Sends the pieces that its server has for the path, with a short wait after each but the last."""

    def do_GET(self):
        self.server.seen.append(self.headers)
        *early, last = self.server.answers[self.path]
        with suppress(OSError):
            for piece in early:
                self.wfile.write(piece)
                time.sleep(0.02)
            self.wfile.write(last)


def answer(status, body=b"", *headers):
    return ["\r\n".join((f"HTTP/1.1 {status}", "Connection: close", *headers, "", "")).encode() + body]


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ExitStack() as stack:

        def started(**answers):
            server = stack.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
            server.answers, server.seen = {f"/{path}": pieces for path, pieces in answers.items()}, []
            server.url = f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            stack.callback(server.shutdown)
            return server

        yield started


def failure(address):
    with pytest.raises(Unreachable) as caught:
        FeedSource(address).fetch()
    return caught.value


def test_a_packed_answer_is_unpacked(serve):
    server = serve(feed=answer("200 OK", gzip.compress(b"trips"), "Content-Encoding: gzip"))
    assert FeedSource(f"{server.url}/feed").fetch() == b"trips"


def test_an_answer_that_is_short_of_its_length_is_not_taken(serve):
    server = serve(feed=answer("200 OK", b"trips", "Content-Length: 50"))
    assert "cut short" in str(failure(f"{server.url}/feed"))


def test_the_key_follows_a_redirect_on_its_own_server_and_to_no_other(serve):
    other = serve(feed=answer("200 OK", b"trips"))
    home = serve(
        old=answer("301 Moved", b"", "Location: /new"), new=answer("302 Found", b"", f"Location: {other.url}/feed")
    )
    assert FeedSource(f"{home.url}/old", headers=KEY).fetch() == b"trips"
    assert [headers["X-Key"] for headers in home.seen + other.seen] == ["k", "k", None]


def test_a_user_and_password_in_the_address_are_sent_and_never_shown(serve):
    server = serve(feed=answer("401 Unauthorized"))
    address = f"{server.url}/feed".replace("//", "//kim:s%40cret@")
    assert str(failure(address)) == "HTTP Error 401: Unauthorized"
    assert server.seen[0]["Authorization"] == "Basic " + b64encode(b"kim:s@cret").decode()
    assert FeedSource(address).label == f"127.0.0.1:{server.server_port}/feed"


def test_the_pause_that_a_server_asks_for_is_read_in_seconds_or_as_a_date(serve):
    asks = {"seconds": "90", "date": formatdate(time.time() + 600, usegmt=True), "week": "604800", "junk": "soon"}
    server = serve(**{path: answer("503 Busy", b"", f"Retry-After: {value}") for path, value in asks.items()})
    assert [failure(f"{server.url}/{path}").pause for path in asks] == [90, pytest.approx(570, abs=30), 3600, 0]


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["head", "body"])
def test_one_deadline_ends_an_answer_that_drips(serve, monkeypatch, start):
    monkeypatch.setattr(fetching, "FETCH_SECONDS", 0.3)
    server = serve(feed=[start, *[b"x"] * 500])
    assert str(failure(f"{server.url}/feed")) == "no whole answer in 0.3 s"


def test_reading_stops_beyond_the_limit(serve, monkeypatch):
    monkeypatch.setattr(fetching, "MAX_FEED_BYTES", 10)
    server = serve(feed=[*answer("200 OK"), *[b"x" * 6] * 500])
    assert 10 < len(FeedSource(f"{server.url}/feed").fetch()) < 3000


def test_a_loop_of_redirects_and_a_closed_port_are_said(serve):
    server = serve(feed=answer("302 Found", b"", "Location: /feed"))
    assert "redirects" in str(failure(f"{server.url}/feed"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "connection" in str(failure(f"http://127.0.0.1:{deaf.getsockname()[1]}"))
