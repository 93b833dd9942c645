"""The pages and the JSON as one application, in the page process."""

import contextlib
import io
import sys

import flask
import structlog
from werkzeug import Response
from werkzeug.exceptions import HTTPException
from werkzeug.test import create_environ, run_wsgi_app

from scheduler.domain.errors import DispatchError, InputError
from scheduler.monitoring.daemon_state import DaemonState
from scheduler.settings import Settings
from scheduler.store.engine.database import DatabaseError
from scheduler.web import api, pages
from scheduler.web.errors import error_response
from scheduler.web.server.page_process import Answer
from scheduler.web.visit import VISIT_KEY, Reader, Visit

log = structlog.get_logger(__name__)


class Application:
    def __init__(self, settings: Settings) -> None:
        self._reader = Reader(settings)
        self._flask = flask.Flask("scheduler.web", static_folder=None)
        self._flask.register_blueprint(pages.blueprint())
        self._flask.register_blueprint(api.blueprint())
        self._flask.register_error_handler(Exception, _explain)

    def warm_up(self, daemon: DaemonState) -> None:
        """The first page loads libraries and templates, which nobody should wait for."""
        self.answer(create_environ("/"), daemon)

    def answer(self, environ: dict[str, str] | None, daemon: DaemonState) -> Answer:
        """Without a request, the daemon only says that there is something new."""
        if environ is None:
            # Keep the overview up, so that the last one is at hand when the database fails.
            with contextlib.suppress(DispatchError):
                self._reader.overview(daemon)
            return "", [], b""
        streams = {"wsgi.input": io.BytesIO(), "wsgi.errors": sys.stderr}
        whole = {**environ, **streams, VISIT_KEY: Visit(daemon, self._reader)}
        body, status, headers = run_wsgi_app(self._flask, whole, buffered=True)
        return status, headers.to_wsgi_list(), b"".join(body)


def _explain(error: Exception) -> Response:
    path = flask.request.path
    if isinstance(error, HTTPException):
        return error_response(path, error.code or 500, error.description or error.name)
    if isinstance(error, DispatchError):
        is_request = isinstance(error, InputError) and not isinstance(error, DatabaseError)
        return error_response(path, 400 if is_request else 503, str(error))
    log.error("request_failed", path=path, exc_info=error)
    return error_response(path, 500, "this could not be made; the daemon's log says why")
