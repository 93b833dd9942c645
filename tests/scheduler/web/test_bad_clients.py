"""No client takes a thread from the others, and health tells if one is lost."""

import socket
import struct
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from prometheus_client import CollectorRegistry, Counter
from waitress.channel import HTTPChannel

from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from scheduler.web.server import channel, lanes
from scheduler.web.server.page_process import PIPES
from scheduler.web.server.scrapes import ScrapeCache
from tests.support.commands import eventually
from tests.support.site import get, hour

MALFORMED = [
    b"not http\r\n\r\n",
    b"\x16\x03\x01\r\n\r\n",
    b"GET /healthz HTTP/1.1\r\nno colon\r\n\r\n",
    b"GET http://[ HTTP/1.1\r\n\r\n",
    b"GET / HTTP/1.1\r\nContent-Length: " + b"9" * 5000 + b"\r\n\r\n",
    b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
]


@pytest.fixture
def daemon(site, monkeypatch):
    """It only serves. With a token the page threads answer 401, and need no page process."""
    site.configure(http={"token": "a-token-that-is-long-enough", "stuck_seconds": 3600})
    monkeypatch.setattr(lanes.Pace, "rest", lambda *_: None)
    with Database(site.url) as database:
        daemon = Daemon(database, load_settings(), lambda: hour(0))
        daemon.server.start()
        yield daemon
        daemon.server.stop()


@contextmanager
def sent(daemon, request):
    """A connection that is reset at the end."""
    port = int(daemon.server.url.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port), timeout=60) as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.sendall(request)
        yield client


def statuses(daemon):
    return [get(daemon.server.url + path)[0] for path in ("/", "/metrics", "/healthz")]


def test_a_malformed_request_gets_400(daemon):
    for request in MALFORMED:
        with sent(daemon, request) as client:
            assert client.recv(12)[-3:] == b"400", request


def test_the_threads_outlive_clients_that_reset_before_their_answer(daemon, monkeypatch):
    has_reset = threading.Semaphore(0)
    is_taken = threading.Semaphore(0)
    serve = HTTPChannel.service

    def serve_late(connection):
        is_taken.release()
        has_reset.acquire(timeout=60)
        serve(connection)

    with monkeypatch.context() as patch:
        patch.setattr(HTTPChannel, "service", serve_late)
        for request in MALFORMED * PIPES:
            with sent(daemon, request):
                assert is_taken.acquire(timeout=60)
            has_reset.release()
    assert statuses(daemon) == [401, 200, 200]


def test_any_failure_costs_only_its_connection(daemon, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(HTTPChannel, "service", lambda _: 1 / 0)
        for path in (b"/", b"/metrics", b"/healthz"):
            with sent(daemon, b"GET %b HTTP/1.1\r\n\r\n" % path) as client:
                assert client.recv(1) == b""
    assert statuses(daemon) == [401, 200, 200]


def test_a_client_that_never_reads_holds_no_thread(daemon, monkeypatch):
    monkeypatch.setattr(ScrapeCache, "answer", lambda *_: (b"x" * 2**20, "text/plain"))
    has_hung_up = threading.Event()
    close = channel.Channel.handle_close
    monkeypatch.setattr(channel.Channel, "handle_close", lambda c: (close(c), has_hung_up.set()))
    with sent(daemon, b"GET /metrics HTTP/1.1\r\n\r\n" * 60):
        assert has_hung_up.wait(60)
        assert statuses(daemon) == [401, 200, 200]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_health_fails_once_a_thread_has_ended(daemon):
    request = SimpleNamespace(path="/")
    daemon.server._lanes.add_task(SimpleNamespace(requests=[request], service=sys.exit))
    fault = 503, "a thread of the pages queue has ended\n"
    assert eventually(lambda: get(f"{daemon.server.url}/healthz") == fault)


def test_a_stuck_thread_is_a_fault_until_it_goes_on():
    queues = lanes.Lanes(1, patience_seconds=0)
    queues.start()
    assert queues.why_not_serving() is None
    may_go_on = threading.Event()
    request = SimpleNamespace(path="/metrics")
    queues.add_task(SimpleNamespace(requests=[request], service=may_go_on.wait))
    assert "metrics queue has been stuck" in eventually(queues.why_not_serving)
    may_go_on.set()
    eventually(lambda: queues.why_not_serving() is None)
    queues.shutdown()


def test_metrics_are_kept_for_a_moment_in_each_format_but_not_past_a_new_run():
    registry = CollectorRegistry()
    counter = Counter("runs", "Runs.", registry=registry)
    state = SimpleNamespace(edition=0, seconds=0.0)
    cache = ScrapeCache(registry, lambda: state.edition, lambda: state.seconds)

    def count_and_scrape():
        counter.inc()
        return float(cache.answer("")[0].split(b"\nruns_total ")[1].split()[0])

    assert count_and_scrape() == 1
    state.seconds = 0.9
    assert count_and_scrape() == 1
    assert cache.answer("application/openmetrics-text")[0].endswith(b"# EOF\n")
    state.seconds = 10
    assert count_and_scrape() == 3
    state.edition = 1
    assert count_and_scrape() == 4
