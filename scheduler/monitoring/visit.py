"""What a page, or an answer in JSON, is made from."""

import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import flask

from scheduler.domain.coverage import Period
from scheduler.settings import Settings
from scheduler.store.database import Connection, Database, DatabaseError
from scheduler.store.overview import Overview, read_overview

VISIT_KEY = "dispatchd.visit"  # in a request's WSGI environment
Role = Literal["active", "standby", "without the lease"]


@dataclass(frozen=True)
class DaemonState:
    """What the daemon knew as it took the request."""

    now: datetime  # by its clock
    role: Role
    fault: str | None  # what is wrong with the database or the dispatch loop
    can_read: bool  # whether the database answered when it last asked
    first_open: datetime  # the first interval, from the running one on, that is not committed
    overdue_seconds: float  # since that commitment fell due; 0 while its cycle may be at work
    missed: list[Period]  # oldest first
    since: datetime  # where its overview begins
    edition: int  # changes with each run, operator's action and interval


class Reader:
    """Read-only connections, and the overview that was last read over them."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._database = settings, Database.for_reading(settings.database)
        self._lock, self._overview, self._edition = threading.Lock(), Overview(), -1

    def reading(self, daemon: DaemonState) -> AbstractContextManager[Connection]:
        if not daemon.can_read:
            raise DatabaseError("the database does not answer")
        return self._database.reading()

    def overview(self, daemon: DaemonState) -> Overview:
        if not daemon.can_read:
            return self._overview
        with self._lock:
            try:
                if daemon.edition > self._edition:
                    self._overview, self._edition = self._read_overview(daemon), daemon.edition
            except DatabaseError:
                if not daemon.fault:
                    raise
            return self._overview

    def _read_overview(self, daemon: DaemonState) -> Overview:
        with self.reading(daemon) as connection:
            return read_overview(connection, self.settings.fleet.name, daemon.since)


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
        return self._reader.reading(self.daemon)

    def overview(self) -> Overview:
        """The same object until `daemon.edition` changes; with a fault, the last that was read."""
        return self._reader.overview(self.daemon)


def current_visit() -> Visit:
    visit: Visit = flask.request.environ[VISIT_KEY]
    return visit
