"""The read-only HTTP server."""

import socket
import threading
from typing import Any

import flask
from prometheus_client.exposition import choose_encoder
from waitress import wasyncore
from waitress.server import create_server

from scheduler.errors import DispatchError
from scheduler.monitoring.metrics import Metrics
from scheduler.settings import HttpSettings


def _application(metrics: Metrics) -> flask.Flask:
    application = flask.Flask(__name__, static_folder=None)

    @application.get("/metrics")
    def scrape() -> flask.Response:
        encode, content_type = choose_encoder(flask.request.headers.get("Accept", ""))
        return flask.Response(encode(metrics.registry), content_type=content_type)

    return application


class Server:
    """Binds when made, so that a port in use is reported before anything else starts."""

    def __init__(self, settings: HttpSettings, metrics: Metrics) -> None:
        is_ipv6 = ":" in settings.host
        try:
            listener = socket.create_server(
                (settings.host, settings.port),
                family=socket.AF_INET6 if is_ipv6 else socket.AF_INET,
            )
        except OSError as error:
            raise DispatchError(
                f"cannot listen on {settings.host} port {settings.port}: {error.strerror}; "
                "set host and port under [http]"
            ) from None
        host = f"[{settings.host}]" if is_ipv6 else settings.host
        self.url = f"http://{host}:{listener.getsockname()[1]}"
        self._channels: dict[int, socket.socket] = {}
        self._server: Any = create_server(
            _application(metrics), map=self._channels, sockets=[listener], ident="dispatchd"
        )
        self._thread = threading.Thread(target=self._server.run, name="http", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._server.task_dispatcher.shutdown()
        # Closed from its own thread, the loop ends without meeting a closed socket.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(timeout=5)
