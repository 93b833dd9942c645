"""MariaDB."""

import calendar
import functools
import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import pymysql
import sqlalchemy as sa
from pymysql.constants import FIELD_TYPE
from pymysql.converters import conversions, convert_datetime

from scheduler.domain.errors import InputError
from scheduler.store.engine.backends.base import Access, Backend

_SSL_MODES: dict[str, dict[str, bool]] = {  # libpq's, so that a URL means the same on both servers
    "disable": {},
    "allow": {},
    "prefer": {},
    "require": {"check_hostname": False},
    "verify-ca": {"check_hostname": False, "verify_mode": True},
    "verify-full": {"check_hostname": True, "verify_mode": True},
}
_SSL_FILES = {"sslrootcert": "ssl_ca", "sslcert": "ssl_cert", "sslkey": "ssl_key"}
_OPTIONS = {
    *inspect.signature(pymysql.Connection).parameters,
    "ssl_capath",
    "ssl_check_hostname",
    "ssl_cipher",
    "sslmode",
}


class Mariadb(Backend):
    def __init__(self, url: sa.URL, access: Access) -> None:
        query = {_SSL_FILES.get(option, option): value for option, value in url.query.items()}
        if unknown := sorted(set(query) - _OPTIONS):
            raise InputError(f"{access.key}: MariaDB's driver has no option {', '.join(unknown)}")
        self._ssl_mode = str(query.pop("sslmode", "prefer"))
        if self._ssl_mode not in _SSL_MODES:
            raise InputError(f"{access.key}: sslmode must be one of {', '.join(_SSL_MODES)}")
        if self._ssl_mode.startswith("verify") and not {"ssl_ca", "ssl_capath"} & set(query):
            raise InputError(f"{access.key}: sslmode={self._ssl_mode} needs sslrootcert=FILE")
        super().__init__(url.set(query=query), access)

    def connect(self, arguments: list[Any], options: dict[str, Any]) -> Any:
        defaults: dict[str, Any] = {
            "connect_timeout": self.access.timeout_seconds,
            "read_timeout": self.access.silence_seconds,
            "write_timeout": self.access.silence_seconds,
            "charset": "utf8mb4",
            "ssl_disabled": self._ssl_mode == "disable",
        }
        if not self.access.is_foreign:
            defaults["conv"] = conversions | {FIELD_TYPE.DATETIME: _as_sorted}
        options = defaults | options
        if checks := _SSL_MODES[self._ssl_mode]:
            options["ssl"] = options.get("ssl", {}) | checks
        if max(password := options.get("password") or "", default="") > "\xff":
            options["password"] = password.encode()  # the driver knows only Latin-1
        return pymysql.connect(*arguments, **options)

    @contextmanager
    def transaction(
        self, connection: sa.Connection, *, writes: bool, idle_seconds: int | None
    ) -> Iterator[None]:
        seconds = self.access.timeout_seconds
        is_mariadb = getattr(connection.dialect, "is_mariadb", False)
        settings: dict[str, object] = {
            "lock_wait_timeout": seconds,
            "innodb_lock_wait_timeout": seconds,
        }
        if self.access.read_only:
            settings["time_zone"] = "'+00:00'"
            if is_mariadb:
                settings["max_statement_time"] = seconds
        elif not is_mariadb:
            raise InputError(f"{self.access.key} leads to a MySQL server; dispatchd needs MariaDB")
        if idle_seconds:
            settings["idle_transaction_timeout"] = idle_seconds
        try:
            with connection.begin():
                _set(connection, settings)
                if self.access.read_only:
                    connection.exec_driver_sql("START TRANSACTION READ ONLY")
                yield
        finally:
            _reset(connection, settings)


def _set(connection: sa.Connection, settings: dict[str, object]) -> None:
    connection.exec_driver_sql(
        "SET " + ", ".join(f"SESSION {name} = {value}" for name, value in settings.items())
    )


def _reset(connection: sa.Connection, names: Iterable[str]) -> None:
    """There is no SET LOCAL. A failure here does not undo the transaction, so it is not raised."""
    if connection.invalidated:
        return
    try:
        _set(connection, dict.fromkeys(names, "DEFAULT"))
    except sa.exc.SQLAlchemyError:
        connection.invalidate()


@functools.lru_cache(maxsize=4096)  # thousands of rows share each interval's start
def _as_sorted(text: str) -> datetime:
    """A date that no calendar has, such as 2026-03-00, is read as where the server sorts it.

    That is the last instant of a month, which starts no interval: a forecast for it is reported.
    """
    if isinstance(moment := convert_datetime(text), datetime):
        return moment
    year, month, day = map(int, text[:10].split("-"))
    first = datetime.min.replace(year=max(year, 2), month=max(month, 1))  # noqa: DTZ901
    days = calendar.monthrange(first.year, first.month)[1] if month and day else 0
    return first + timedelta(days=days, microseconds=-1)
