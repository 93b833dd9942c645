"""Taking, keeping and giving back the right to write for a fleet."""

import contextlib
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import structlog

from scheduler.domain.errors import DispatchError
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection, Database, DatabaseError
from scheduler.store.runs import leases

log = structlog.get_logger(__name__)

DAEMON = "daemon"
COMMAND = "command"
_RENEWALS = 5  # in the length of a lease
_COMMAND_PATIENCE_SECONDS = 120


class Lease:
    def __init__(self, database: Database, settings: Settings, role: str) -> None:
        self._database = database
        self._fleet = settings.fleet.name
        self._length = settings.lease.length
        self._holder = f"{role} {os.getpid()} on {socket.gethostname()}"[:255]
        self._token: str | None = None
        self._renewed = 0.0  # on the monotonic clock, as is the next
        self._lapses_at = 0.0
        self.last_row: leases.LeaseRow | None = None

    @property
    def is_held(self) -> bool:
        """As far as this process knows. Only the database's word counts, in `writing`."""
        age = time.monotonic() - self._renewed
        return self._token is not None and age < self._length.total_seconds()

    @property
    def is_elsewhere(self) -> bool:
        """Whether another process held it when this one last looked, and may hold it still."""
        was_live = self.last_row is not None and self.last_row.is_live
        return was_live and time.monotonic() < self._lapses_at and self._token is None

    def keep(self, *, borrows: bool = False) -> bool:
        """Renew the lease if that is due, or take it if it is free, or if `borrows` a daemon's."""
        began = time.monotonic()
        if self._token and began - self._renewed < self._length.total_seconds() / _RENEWALS:
            return True
        if not self._token:
            with self._database.reading() as connection:
                if not self._may_take(leases.read_lease(connection, self._fleet), borrows):
                    return False
        with self._database.writing(self._length) as connection:
            row = leases.read_lease(connection, self._fleet, lock=True)
            token = self._token
            if not (row.is_live and row.token == token):
                token = secrets.token_hex(16) if self._may_take(row, borrows) else None
            if token:
                expires_at = row.now + self._length
                leases.write_lease(connection, self._fleet, self._holder, token, expires_at)
        if bool(token) != bool(self._token) and self._holder.startswith(DAEMON):
            log.info("lease_taken" if token else "lease_lost", fleet=self._fleet)
        self._token = token
        self._renewed = began
        return token is not None

    def _may_take(self, row: leases.LeaseRow, borrows: bool) -> bool:
        if row.expires_at and (self.last_row is None or self.last_row.expires_at != row.expires_at):
            self._lapses_at = time.monotonic() + (row.expires_at - row.now).total_seconds()
        self.last_row = row
        holder = row.holder or ""
        # The second test is for a database whose clock has stepped back since the last renewal.
        has_lapsed = not row.is_live or time.monotonic() > self._lapses_at
        return has_lapsed or _has_died(holder) or (borrows and holder.startswith(DAEMON))

    def give_back(self) -> None:
        """One that has run out is left, so that a silent database is not waited for again."""
        token = self._token if self.is_held else None
        self._token = None
        if token:
            with contextlib.suppress(DatabaseError), self._database.writing() as connection:
                leases.clear_lease(connection, self._fleet, token)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that goes ahead only if the lease is this process's."""
        with self._database.writing(self._length) as connection:
            try:
                leases.require_lease(connection, self._fleet, self._token)
            except leases.LeaseLostError:
                self._renewed = -float("inf")
                raise
            yield connection


def live_holder(connection: Connection, fleet: str) -> str | None:
    """Such as "daemon 812 on control-1", or a command."""
    row = leases.read_lease(connection, fleet)
    return row.holder if row.is_live and not _has_died(row.holder or "") else None


def active_daemon(connection: Connection, fleet: str) -> str | None:
    holder = live_holder(connection, fleet)
    return holder if holder and holder.startswith(DAEMON) else None


def is_daemon_here(holder: str) -> bool:
    return holder.startswith(DAEMON) and holder.endswith(f" on {socket.gethostname()}")


def _has_died(holder: str) -> bool:
    """Whether the holder ran on this host and is gone. A mistake is safe: its token then fails."""
    match holder.split(" ", 3):
        case [_, pid, "on", host] if (
            host == socket.gethostname() and pid.isdigit() and os.name == "posix"
        ):
            try:
                os.kill(int(pid), 0)  # signal 0 only asks
            except (OSError, OverflowError) as error:
                return isinstance(error, ProcessLookupError)
    return False


@contextmanager
def for_command(
    database: Database, settings: Settings, *, borrows: bool = False
) -> Iterator[Lease]:
    """Hold the lease for one command. It waits for another command, but not for a live daemon."""
    lease = Lease(database, settings, COMMAND)
    began = time.monotonic()
    first_row = None
    while not lease.keep(borrows=borrows):
        assert lease.last_row is not None
        first_row = first_row or lease.last_row
        holder = lease.last_row.holder or ""
        is_active = holder.startswith(DAEMON) and lease.last_row.expires_at != first_row.expires_at
        if is_active or time.monotonic() - began > _COMMAND_PATIENCE_SECONDS:
            raise DispatchError(
                f"{holder} holds the lease on fleet {settings.fleet.name!r}, "
                "and a fleet has one writer at a time"
            )
        time.sleep(0.1)
    done = threading.Event()

    def renew() -> None:
        while not done.wait(settings.lease.seconds / _RENEWALS):
            with contextlib.suppress(DatabaseError):
                lease.keep()

    keeper = threading.Thread(target=renew, name="lease", daemon=True)
    keeper.start()
    try:
        yield lease
    finally:
        done.set()
        keeper.join()
        lease.give_back()
