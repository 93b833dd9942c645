"""Connections and transactions, with each database's traps closed."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError, InputError

Connection = sa.Connection  # for the layers above, which hand one on but write no SQL
TIMEOUT_SECONDS = 10
_DRIVERS = {
    "sqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mariadb": "mysql+pymysql",
    "mysql": "mysql+pymysql",
}
_CONNECT_ARGUMENTS: dict[str, dict[str, Any]] = {
    "sqlite": {"timeout": TIMEOUT_SECONDS},
    "postgresql": {
        "connect_timeout": TIMEOUT_SECONDS,
        "tcp_user_timeout": TIMEOUT_SECONDS * 1000,
        "keepalives_idle": TIMEOUT_SECONDS,
        "keepalives_interval": 2,
        "prepare_threshold": None,  # prepared statements fail behind PgBouncer
    },
    "mysql": {
        "connect_timeout": TIMEOUT_SECONDS,
        "read_timeout": 3 * TIMEOUT_SECONDS,
        "write_timeout": 3 * TIMEOUT_SECONDS,
        "charset": "utf8mb4",
        "init_command": f"SET SESSION innodb_lock_wait_timeout = {TIMEOUT_SECONDS}",
    },
}
_LIMIT_LOCKS = f"SET LOCAL lock_timeout = '{TIMEOUT_SECONDS}s'"
_AS_GUEST = {
    "postgresql": [
        "SET TRANSACTION READ ONLY",
        f"SET LOCAL statement_timeout = '{TIMEOUT_SECONDS}s'",
    ],
    "mysql": ["SET time_zone = '+00:00'", "START TRANSACTION READ ONLY"],
}


class DatabaseError(DispatchError):
    """The database could not be reached, or refused a statement."""


class Database:
    def __init__(self, url: str, *, key: str = "database.url", read_only: bool = False) -> None:
        """`key` names the setting in messages. `read_only` is for a database that is not ours."""
        self._url, self._read_only = _parse(url, key), read_only
        self.dialect = self._url.get_backend_name()
        arguments = _CONNECT_ARGUMENTS[self.dialect]
        try:
            self._engine = sa.create_engine(
                self._url,
                connect_args={k: v for k, v in arguments.items() if k not in self._url.query},
                pool_pre_ping=True,
                hide_parameters=True,
                isolation_level=None if self.dialect == "sqlite" else "READ COMMITTED",
            )
        except ImportError:
            extra = "postgresql" if self.dialect == "postgresql" else "mariadb"
            raise InputError(f"{key} needs a driver: install the `{extra}` extra") from None
        except (sa.exc.ArgumentError, ValueError):
            raise InputError(f"{key}: {self} has a part that is not understood") from None
        if self.dialect == "sqlite":
            sa.event.listen(
                self._engine, "connect", _guard_sqlite if read_only else _prepare_sqlite
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def __str__(self) -> str:
        """The database's address, without anything secret."""
        url = self._url
        if self.dialect == "sqlite":
            return str(url.database)
        host = (url.host or "").rpartition("@")[2]
        return f"{self.dialect}://{host}{f':{url.port}' if url.port else ''}/{url.database or ''}"

    @property
    def is_missing_file(self) -> bool:
        return self.dialect == "sqlite" and not Path(str(self)).exists()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN")

    def writing(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN IMMEDIATE")

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[sa.Connection]:
        if self._read_only and self.is_missing_file:
            raise DatabaseError(f"database {self}: there is no such file")
        opening = {"sqlite": [sqlite_begin], "postgresql": [_LIMIT_LOCKS]}.get(self.dialect, [])
        try:
            with self._engine.begin() as connection:
                for statement in [*_AS_GUEST.get(self.dialect, []) * self._read_only, *opening]:
                    connection.exec_driver_sql(statement)
                yield connection
        except (sa.exc.SQLAlchemyError, sqlite3.Error) as error:
            cause = " ".join(str(getattr(error, "orig", None) or error).split())
            raise DatabaseError(f"database {self}: {self._without_secrets(cause)}") from None

    def _without_secrets(self, text: str) -> str:
        in_query = [
            value
            for key, values in self._url.normalized_query.items()
            if "pass" in key
            for value in values
        ]
        for secret in filter(None, [self._url.password, *in_query]):
            text = text.replace(secret, "***")
        return text


def _parse(text: str, key: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            f"{key} is not a URL such as sqlite:///dispatchd.db or "
            "postgresql://user:password@host/database"
        ) from None
    if (driver := _DRIVERS.get(url.get_backend_name())) is None:
        raise InputError(f"{key} must start with sqlite, postgresql or mariadb")
    if driver == "sqlite" and url.database in (None, "", ":memory:"):
        raise InputError(f"{key} must name a file, as in sqlite:///dispatchd.db")
    if driver != "sqlite" and re.search(r"://[^:/]*:[^@]*@.*@", text):
        raise InputError(f"{key}: write an @ in the password as %40")
    return url.set(drivername=driver)


def _guard_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA query_only = ON")


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # transactions are begun by `_transaction`
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
