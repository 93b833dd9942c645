"""The read-only HTTP server."""

import socket
import sys
import threading
import time
from typing import Any

import structlog
from waitress import wasyncore
from waitress.server import create_server

from scheduler.cycles.lease import Lease
from scheduler.domain.errors import DispatchError
from scheduler.monitoring.daemon_state import Role
from scheduler.monitoring.metrics.collector import Metrics
from scheduler.monitoring.observer import Observer
from scheduler.settings import Settings
from scheduler.web.server.channel import Channel
from scheduler.web.server.front import Front
from scheduler.web.server.lanes import Lanes, Pace
from scheduler.web.server.page_process import PIPES, PageProcess

log = structlog.get_logger(__name__)

_LARGEST_REQUEST_BYTES = 16_384
_MOST_CONNECTIONS = 400  # with a file for each large answer, within the usual 1,024 descriptors
_SOCKETS_SHARE = 0.1  # of one core


class Server:
    """Binds when made, so that a port in use is reported before anything else starts."""

    def __init__(
        self, settings: Settings, observer: Observer, metrics: Metrics, lease: Lease
    ) -> None:
        http = settings.http
        is_ipv6 = ":" in http.host
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        try:
            listener = socket.create_server((http.host, http.port), family=family)
        except OSError as error:
            raise DispatchError(
                f"cannot listen on {http.host} port {http.port}: {error.strerror}; "
                "set host and port under [http]"
            ) from None
        host = f"[{http.host}]" if is_ipv6 else http.host
        self.url = f"http://{host}:{listener.getsockname()[1]}"
        self._channels: dict[int, socket.socket] = {}
        self.pages = PageProcess(settings, lambda: observer.state(_role(lease)))
        self._lanes = Lanes(PIPES, 2 * self.pages.longest_wait_seconds)
        self._server: Any = create_server(
            Front(settings, observer, metrics, self.pages, self._why_not_serving),
            map=self._channels,
            _dispatcher=self._lanes,  # type: ignore[arg-type]
            sockets=[listener],
            ident="dispatchd",
            connection_limit=_MOST_CONNECTIONS,
            max_request_body_size=_LARGEST_REQUEST_BYTES,
            outbuf_high_watermark=sys.maxsize,  # or a thread waits for a client that never reads
        )
        self._server.channel_class = Channel  # type: ignore[union-attr]
        self._thread = threading.Thread(target=self._tend_sockets, name="http", daemon=True)

    def start(self) -> None:
        self.pages.start()
        self._lanes.start()
        self._thread.start()

    def stop(self) -> None:
        self.pages.stop()
        self._lanes.shutdown()
        # Closed from its own thread, the loop ends without meeting a closed socket.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(timeout=5)

    def _why_not_serving(self) -> str | None:
        return self._lanes.why_not_serving() or self.pages.why_not_serving()

    def _tend_sockets(self) -> None:
        pace = Pace(_SOCKETS_SHARE)
        while self._channels:
            began = time.thread_time()
            try:
                wasyncore.loop(timeout=1, use_poll=True, map=self._channels, count=1)
            except Exception:
                log.exception("request_failed")
            pace.rest(time.thread_time() - began)


def _role(lease: Lease) -> Role:
    if lease.is_held:
        return "active"
    return "standby" if lease.is_elsewhere else "without the lease"
