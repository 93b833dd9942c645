"""What the daemon itself does with a request."""

from collections.abc import Callable, Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from werkzeug import Request, Response

from scheduler.monitoring.metrics.collector import Metrics
from scheduler.monitoring.observer import Observer
from scheduler.settings import Settings
from scheduler.web.errors import error_response
from scheduler.web.server.access import Guard
from scheduler.web.server.lanes import is_beyond_bound
from scheduler.web.server.page_process import NoAnswerError, PageProcess
from scheduler.web.server.scrapes import ScrapeCache

_DEFAULT_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}


class Front:
    def __init__(
        self,
        settings: Settings,
        observer: Observer,
        metrics: Metrics,
        pages: PageProcess,
        why_not_serving: Callable[[], str | None],
    ) -> None:
        token = settings.http.token
        self._guard = Guard(token.get_secret_value(), settings.fleet.name) if token else None
        self._observer = observer
        self._scrapes = ScrapeCache(metrics.registry, lambda: observer.snapshot.edition)
        self._pages = pages
        self._why_not_serving = why_not_serving

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        response = self._respond(Request(environ))
        for name, value in _DEFAULT_HEADERS.items():
            response.headers.setdefault(name, value)
        return response(environ, start_response)

    def _respond(self, request: Request) -> Response:
        if request.method not in ("GET", "HEAD"):
            return _only_reads(request)
        match request.path:
            case "/healthz":
                return _verdict(self._observer.health.why_not_alive() or self._why_not_serving())
            case "/readyz":
                return _verdict(self._observer.why_not_ready())
            case "/metrics":
                body, content_type = self._scrapes.answer(request.headers.get("Accept", ""))
                return Response(body, content_type=content_type)
        return self._pass_on(request)

    def _pass_on(self, request: Request) -> Response:
        if is_beyond_bound():
            return error_response(request.path, 503, "too many requests are waiting")
        if self._guard and (response := self._guard.intercept(request)):
            return response
        environ = {key: value for key, value in request.environ.items() if isinstance(value, str)}
        try:
            status, headers, body = self._pages.ask(environ)
        except NoAnswerError as error:
            return error_response(request.path, 503, str(error))
        return Response([body], status, headers)


def _verdict(fault: str | None) -> Response:
    return Response(f"{fault or 'ok'}\n", 503 if fault else 200, mimetype="text/plain")


def _only_reads(request: Request) -> Response:
    if request.method == "OPTIONS":
        response = Response()
    else:
        response = error_response(request.path, 405, "nothing is written over HTTP")
    response.allow.update(("GET", "HEAD", "OPTIONS"))
    return response
