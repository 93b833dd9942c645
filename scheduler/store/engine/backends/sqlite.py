"""SQLite."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import sqlalchemy as sa

from scheduler.store.engine.backends.base import VERSION_TABLE, Backend

_STEPS_BETWEEN_CHECKS = 100_000  # of SQLite's virtual machine


class Sqlite(Backend):
    def connect(self, arguments: list[Any], options: dict[str, Any]) -> sqlite3.Connection:
        options = {"timeout": self.access.timeout_seconds, **options}
        connection: sqlite3.Connection = sqlite3.connect(*arguments, **options)
        connection.isolation_level = None  # `transaction` begins them
        try:
            if self.access.read_only:
                connection.execute("PRAGMA query_only = ON")
            else:
                _prepare(connection)
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    @contextmanager
    def transaction(
        self, connection: sa.Connection, *, writes: bool, idle_seconds: int | None
    ) -> Iterator[None]:
        with connection.begin():
            connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
            with self._in_time(connection) if self.access.read_only else nullcontext():
                yield

    @contextmanager
    def _in_time(self, connection: sa.Connection) -> Iterator[None]:
        due = time.monotonic() + self.access.timeout_seconds
        driver: Any = connection.connection.driver_connection
        driver.set_progress_handler(lambda: time.monotonic() > due, _STEPS_BETWEEN_CHECKS)
        try:
            yield
        finally:
            if not connection.invalidated:
                driver.set_progress_handler(None, 0)


def _prepare(connection: sqlite3.Connection) -> None:
    """The journal mode is kept in the file, so one that holds only others' tables keeps its own."""
    names = [name for (name,) in connection.execute("SELECT name FROM sqlite_master")]
    if not names or VERSION_TABLE in names:
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
