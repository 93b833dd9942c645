"""Connections and transactions. No call waits for ever, and every failure names its cause."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError, InputError
from scheduler.settings import DatabaseSettings
from scheduler.store.engine.backends.base import Access, Backend
from scheduler.store.engine.urls import address, parse_url, without_secrets

Connection = sa.Connection  # for the layers above, which hand one on but write no SQL
_TIMEOUT_SECONDS = DatabaseSettings().timeout_seconds
# How long a server may be silent, in timeouts. Above 1, so that it can report a lock wait itself.
_SILENCE = 1.5
_SILENCE_IN_BULK = 60


class DatabaseError(DispatchError):
    """The database could not be reached, or refused a statement."""


class UnusableUrlError(InputError, DatabaseError):
    """The driver cannot connect with what the URL gives it, so waiting is of no use."""


class Database:
    def __init__(
        self,
        url: str,
        *,
        key: str = "database.url",
        read_only: bool = False,
        timeout_seconds: int = _TIMEOUT_SECONDS,
        is_foreign: bool = False,
        in_bulk: bool = False,
    ) -> None:
        """`key` names the setting in messages. `is_foreign` is for tables that are not ours.

        With `read_only`, the database refuses writes, and ends a statement after the timeout.
        `in_bulk` is for work such as an upgrade or an export, where one statement can take long.
        """
        self._url = parse_url(url, key)
        self.dialect = self._url.get_backend_name()
        silence_seconds = timeout_seconds * (_SILENCE_IN_BULK if in_bulk else _SILENCE)
        access = Access(key, read_only, is_foreign, timeout_seconds, silence_seconds)
        # What only reads our tables sees them at one moment, even while a run is published.
        isolation = "REPEATABLE READ" if read_only and not is_foreign else "READ COMMITTED"
        try:
            self._backend = _backend(self._url, access)
            self._engine = sa.create_engine(
                self._backend.url,
                pool_pre_ping=True,
                hide_parameters=True,
                isolation_level=None if self.dialect == "sqlite" else isolation,
            )
        except ImportError:
            extra = "postgresql" if self.dialect == "postgresql" else "mariadb"
            raise InputError(f"{key} needs a driver: install the `{extra}` extra") from None
        except (sa.exc.ArgumentError, ValueError):
            raise InputError(f"{key}: {self} has a part that is not understood") from None
        sa.event.listen(self._engine, "do_connect", self._connect)

    @classmethod
    def of(cls, settings: DatabaseSettings, *, in_bulk: bool = False) -> Self:
        url = settings.url.get_secret_value()
        return cls(url, timeout_seconds=settings.timeout_seconds, in_bulk=in_bulk)

    @classmethod
    def for_reading(cls, settings: DatabaseSettings) -> Self:
        url = settings.url.get_secret_value()
        return cls(url, read_only=True, timeout_seconds=settings.timeout_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the idle connections. A later transaction opens a new one."""
        self._engine.dispose()

    def __str__(self) -> str:
        return address(self._url)

    @property
    def is_missing_file(self) -> bool:
        return self.dialect == "sqlite" and not Path(str(self)).exists()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction(writes=False, idle_seconds=None)

    def writing(self, idle_limit: timedelta | None = None) -> AbstractContextManager[sa.Connection]:
        """If the client freezes for `idle_limit`, a server ends the transaction and its locks."""
        seconds = math.ceil(idle_limit.total_seconds()) if idle_limit else None
        return self._transaction(writes=True, idle_seconds=seconds)

    @contextmanager
    def _transaction(self, *, writes: bool, idle_seconds: int | None) -> Iterator[sa.Connection]:
        if self._backend.access.read_only and self.is_missing_file:
            raise DatabaseError(f"database {self}: there is no such file")
        try:
            with (
                self._engine.connect() as connection,
                self._backend.transaction(connection, writes=writes, idle_seconds=idle_seconds),
            ):
                yield connection
        except (sa.exc.SQLAlchemyError, sqlite3.Error) as error:
            raise DatabaseError(f"database {self}: {self._cause(error)}") from None

    def _connect(
        self, _dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]
    ) -> Any:
        try:
            return self._backend.connect(arguments, options)
        except (AttributeError, NotImplementedError, OSError, TypeError, ValueError) as error:
            # What the drivers raise for a value that they cannot use, or a file that is not there.
            options_given = ", ".join(self._url.query) or "none"
            raise UnusableUrlError(
                f"{self._backend.access.key}: the driver cannot use it (options: {options_given}): "
                f"{self._cause(error)}"
            ) from None

    def _cause(self, error: Exception) -> str:
        text = " ".join(str(getattr(error, "orig", None) or error).split())
        return without_secrets(text, self._url)


def _backend(url: sa.URL, access: Access) -> Backend:
    """Each is imported only when it is needed, since its driver may not be installed."""
    if url.get_backend_name() == "postgresql":
        from scheduler.store.engine.backends.postgresql import Postgresql

        return Postgresql(url, access)
    if url.get_backend_name() == "mysql":
        from scheduler.store.engine.backends.mariadb import Mariadb

        return Mariadb(url, access)
    from scheduler.store.engine.backends.sqlite import Sqlite

    return Sqlite(url, access)
