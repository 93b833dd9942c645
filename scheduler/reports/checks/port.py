"""Whether a daemon could listen where the settings say."""

import errno
import socket
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from scheduler.cycles.lease import is_daemon_here
from scheduler.reports.checks.findings import Finding, Outcome
from scheduler.settings import HttpSettings

_PATIENCE_SECONDS = 5
_REMEDY = "set host and port under [http]"


def check_port(http: HttpSettings, holder: str | None) -> Finding:
    """It binds and does not listen, which keeps no daemon that starts just then from the port."""
    where = f"{http.host} port {http.port}"
    try:
        with socket.socket(socket.AF_INET6 if ":" in http.host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((http.host, http.port))
    except (OSError, TypeError) as error:  # the second is for a name that no host can have
        if getattr(error, "errno", None) != errno.EADDRINUSE or holder is None:
            cause = getattr(error, "strerror", error)
            return Finding("http", Outcome.FAULT, f"cannot listen on {where}: {cause}; {_REMEDY}")
        if not _answers_as_dispatchd(http):
            message = f"{where} is in use, and what holds it does not answer as dispatchd"
            return Finding("http", Outcome.FAULT, f"{message}; {_REMEDY}")
        if is_daemon_here(holder):
            return Finding("http", Outcome.OK, f"{where} is in use, and {holder} is active")
        message = f"{where} is in use, perhaps by a standby: {holder} holds the lease"
        return Finding("http", Outcome.WARNING, message)
    return Finding("http", Outcome.OK, f"{where} is free")


def _answers_as_dispatchd(http: HttpSettings) -> bool:
    """The running daemon may still listen elsewhere, by the settings that it started with."""
    try:
        with closing(HTTPConnection(http.host, http.port, _PATIENCE_SECONDS)) as connection:
            connection.request("HEAD", "/healthz")
            return connection.getresponse().getheader("Server") == "dispatchd"
    except (OSError, HTTPException):
        return False
