"""The read-only HTTP server."""

import socket
import threading
from typing import Any

import flask
from prometheus_client.exposition import choose_encoder
from waitress import wasyncore
from waitress.server import create_server

from scheduler.cycles.lease import Lease
from scheduler.domain.errors import DispatchError
from scheduler.monitoring.metrics import Metrics
from scheduler.monitoring.observer import Observer
from scheduler.monitoring.page import status_page
from scheduler.settings import Settings

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_REQUEST_BYTES = 16_384
_THREADS = 8


def _application(
    settings: Settings, observer: Observer, metrics: Metrics, lease: Lease
) -> flask.Flask:
    application = flask.Flask(__name__, static_folder=None)

    def verdict(fault: str | None) -> flask.Response:
        return flask.Response(f"{fault or 'ok'}\n", 503 if fault else 200, mimetype="text/plain")

    @application.get("/")
    def page() -> str:
        return status_page(settings, observer, lease)

    @application.get("/healthz")
    def alive() -> flask.Response:
        return verdict(observer.health.why_not_alive())

    @application.get("/readyz")
    def ready() -> flask.Response:
        return verdict(observer.why_not_ready())

    @application.get("/metrics")
    def scrape() -> flask.Response:
        encode, content_type = choose_encoder(flask.request.headers.get("Accept", ""))
        return flask.Response(encode(metrics.registry), content_type=content_type)

    @application.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    return application


class Server:
    """Binds when made, so that a port in use is reported before anything else starts."""

    def __init__(
        self, settings: Settings, observer: Observer, metrics: Metrics, lease: Lease
    ) -> None:
        http = settings.http
        is_ipv6 = ":" in http.host
        try:
            listener = socket.create_server(
                (http.host, http.port),
                family=socket.AF_INET6 if is_ipv6 else socket.AF_INET,
            )
        except OSError as error:
            raise DispatchError(
                f"cannot listen on {http.host} port {http.port}: {error.strerror}; "
                "set host and port under [http]"
            ) from None
        host = f"[{http.host}]" if is_ipv6 else http.host
        self.url = f"http://{host}:{listener.getsockname()[1]}"
        self._channels: dict[int, socket.socket] = {}
        self._server: Any = create_server(
            _application(settings, observer, metrics, lease),
            map=self._channels,
            sockets=[listener],
            ident="dispatchd",
            threads=_THREADS,
            max_request_body_size=_LARGEST_REQUEST_BYTES,
        )
        self._thread = threading.Thread(target=self._server.run, name="http", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._server.task_dispatcher.shutdown()
        # Closed from its own thread, the loop ends without meeting a closed socket.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(timeout=5)
