"""What a page, or an answer in JSON, is made from."""

import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime

import flask

from scheduler.monitoring.daemon_state import DaemonState
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection, Database, DatabaseError
from scheduler.store.reports.overview import Overview, read_overview

VISIT_KEY = "dispatchd.visit"  # in a request's WSGI environment


class Reader:
    """Read-only connections, and the overview that was last read over them."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database.for_reading(settings.database)
        self._lock = threading.Lock()
        self._overview = Overview()
        self._edition = -1

    def overview(self, daemon: DaemonState) -> Overview:
        if not daemon.can_read:
            return self._overview
        with self._lock:
            try:
                if daemon.edition > self._edition:
                    with self.database.reading() as connection:
                        name = self.settings.fleet.name
                        overview = read_overview(connection, name, daemon.since)
                    self._overview = overview
                    self._edition = daemon.edition
            except DatabaseError:
                if not daemon.fault:
                    raise
            return self._overview


@dataclass(frozen=True)
class Visit:
    """One request."""

    daemon: DaemonState
    _reader: Reader

    @property
    def settings(self) -> Settings:
        return self._reader.settings

    @property
    def now(self) -> datetime:
        return self.daemon.now

    def reading(self) -> AbstractContextManager[Connection]:
        """A read-only transaction. A DatabaseError that a view lets through is answered by 503."""
        if not self.daemon.can_read:
            raise DatabaseError("the database does not answer")
        return self._reader.database.reading()

    def overview(self) -> Overview:
        """The same object until `daemon.edition` changes; with a fault, the last that was read."""
        return self._reader.overview(self.daemon)


def current_visit() -> Visit:
    visit: Visit = flask.request.environ[VISIT_KEY]
    return visit
