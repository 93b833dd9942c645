"""PostgreSQL, also behind PgBouncer: no start-up options, prepared statements or session state."""

import math
import os
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
import sqlalchemy as sa

from scheduler.store.engine.backends.base import Backend

_PING_SHARE = 0.2  # of the timeout: a connection that fails its ping is only replaced
_NO_SUCH_FILE = f"{os.devnull}/none"


class _TimedConnection(psycopg.Connection[Any]):
    """Gives a silent server up. A stopped backend keeps no timeout, yet answers TCP keepalives."""

    silence_seconds = ping_seconds = math.inf

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        is_ping = self.autocommit  # the pool's ping is all that runs outside a transaction
        seconds = self.ping_seconds if is_ping else self.silence_seconds
        return super().wait(self._timed(gen, seconds), *arguments, **options)

    def _timed(self, steps: Generator[Any, Any, Any], seconds: float) -> Generator[Any, Any, Any]:
        """psycopg resumes `steps` when the socket is ready, and from 3.2.12 with 0 while not."""
        heard_at = time.monotonic()
        try:
            awaited = next(steps)
            while True:
                if ready := (yield awaited):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > seconds:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"the server was silent for {seconds:g} s")
                awaited = steps.send(ready)
        except StopIteration as done:
            return done.value


class Postgresql(Backend):
    def connect(self, arguments: list[Any], options: dict[str, Any]) -> _TimedConnection:
        seconds = self.access.timeout_seconds
        defaults: dict[str, Any] = {
            "connect_timeout": seconds,
            "tcp_user_timeout": seconds * 1000,
            "keepalives_idle": seconds,
            "keepalives_interval": 2,
        }
        if "PGSSLCERT" not in os.environ and _is_home_closed():
            defaults["sslcert"] = _NO_SUCH_FILE
        required: dict[str, Any] = {
            "prepare_threshold": None,
            "client_encoding": "UTF8",  # else a SQL_ASCII database's text arrives as bytes
        }
        connection = _TimedConnection.connect(*arguments, **defaults | options | required)
        connection.silence_seconds = self.access.silence_seconds
        connection.ping_seconds = _PING_SHARE * seconds
        return connection

    @contextmanager
    def transaction(
        self, connection: sa.Connection, *, writes: bool, idle_seconds: int | None
    ) -> Iterator[None]:
        settings = {
            "lock_timeout": f"{self.access.timeout_seconds}s",
            "datestyle": "ISO",  # the only one that psycopg reads; the order of day and month stays
            "extra_float_digits": "3",  # so that a setpoint reads back as it was written
        }
        if self.access.read_only:
            settings["transaction_read_only"] = "on"
            settings["statement_timeout"] = f"{self.access.timeout_seconds}s"
        if idle_seconds:
            settings["idle_in_transaction_session_timeout"] = f"{idle_seconds}s"
        with connection.begin():
            connection.exec_driver_sql(
                "; ".join(f"SET LOCAL {name} = '{value}'" for name, value in settings.items())
            )
            yield


def _is_home_closed() -> bool:
    """Whether libpq cannot even look for a client certificate, as under systemd's ProtectHome.

    It takes that for a failure of TLS, and by default goes on unencrypted without a word.
    """
    try:
        Path("~/.postgresql/postgresql.crt").expanduser().stat()
    except (FileNotFoundError, NotADirectoryError, RuntimeError):
        return False
    except OSError:
        return True
    return False
