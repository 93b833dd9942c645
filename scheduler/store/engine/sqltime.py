"""Time in SQL, meaning the same on SQLite, PostgreSQL and MariaDB."""

import functools
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from scheduler.domain.calendar.times import FIRST_YEAR, LAST_YEAR


class _SqliteTime(sa.types.UserDefinedType[str]):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "DATETIME"


class UtcTime(sa.TypeDecorator[datetime]):
    """An aware datetime, stored in UTC. On SQLite it is spelt as `datetime()` spells it."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> Any:
        special: dict[str, Any] = {"sqlite": _SqliteTime(), "mysql": mysql.DATETIME(fsp=6)}
        return dialect.type_descriptor(special.get(dialect.name, self.impl))

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> Any:
        if value is None:
            return None
        if value.tzinfo is None:
            raise ValueError("a time needs a zone to be stored")
        if dialect.name == "postgresql":
            return value
        naive = value.astimezone(UTC).replace(tzinfo=None)
        return naive.isoformat(" ") if dialect.name == "sqlite" else naive

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        # In one zone, the two times that a clock change repeats are equal, so no cache for those.
        is_aware = isinstance(value, datetime) and value.tzinfo is not None
        return value.astimezone(UTC) if is_aware else _in_utc(value)


@functools.lru_cache(maxsize=4096)  # thousands of rows share each interval's start
def _in_utc(value: str | datetime) -> datetime:
    moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


class Instant(FunctionElement[Any]):
    """What to compare and sort a time by, where other systems may have spelt it their own way."""

    inherit_cache = True


class Respelt(FunctionElement[datetime]):
    """Such a time, for selecting. Stand-ins for ever, such as the year 9999, are brought near."""

    inherit_cache = True
    type = UtcTime()


class RespeltEnd(Respelt):
    """The same for an end. On MariaDB, a date with a zero month or day is no end."""

    inherit_cache = True


class Seconds(FunctionElement[float]):
    """A time as seconds since 1970, which a driver fetches far more quickly than a datetime."""

    inherit_cache = True


class DatabaseNow(FunctionElement[datetime]):
    inherit_cache = True
    type = UtcTime()


def instant(moment: datetime) -> Instant:
    return Instant(sa.literal(moment, UtcTime()))


@compiles(Instant)
def _comparable(element: Instant, compiler: SQLCompiler, **options: Any) -> str:
    time = compiler.process(element.clauses, **options)
    return f"julianday({time})" if compiler.dialect.name == "sqlite" else time


@compiles(Respelt)
def _within_range(element: Respelt, compiler: SQLCompiler, **options: Any) -> str:
    time = compiler.process(element.clauses, **options)
    first, last = f"{FIRST_YEAR}-01-01 00:00:00", f"{LAST_YEAR + 1}-01-01 00:00:00"
    if compiler.dialect.name == "sqlite":
        day = f"min(max(julianday({time}), julianday('{first}')), julianday('{last}'))"
        return f"strftime('%Y-%m-%d %H:%M:%f', {day})"
    typed = "TIMESTAMPTZ '{}+00'" if compiler.dialect.name == "postgresql" else "TIMESTAMP '{}'"
    first, last = typed.format(first), typed.format(last)
    return (
        f"CASE WHEN {time} < {first} THEN {first} WHEN {time} > {last} THEN {last} ELSE {time} END"
    )


@compiles(RespeltEnd)
def _unless_zero(element: RespeltEnd, compiler: SQLCompiler, **options: Any) -> str:
    respelt = _within_range(element, compiler, **options)
    if compiler.dialect.name != "mysql":
        return respelt
    time = compiler.process(element.clauses, **options)
    return f"CASE WHEN month({time}) > 0 AND dayofmonth({time}) > 0 THEN {respelt} END"


@compiles(Seconds)
def _since_1970(element: Seconds, compiler: SQLCompiler, **options: Any) -> str:
    return {
        "sqlite": "round((julianday({}) - 2440587.5) * 86400000) / 1000",
        "postgresql": "date_part('epoch', {})",
        "mysql": "timestampdiff(MICROSECOND, TIMESTAMP '1970-01-01 00:00:00', {}) / 1e6",
    }[compiler.dialect.name].format(compiler.process(element.clauses, **options))


@compiles(DatabaseNow)
def _now(_element: DatabaseNow, compiler: SQLCompiler, **_: Any) -> str:
    return {
        "sqlite": "strftime('%Y-%m-%d %H:%M:%f', 'now')",
        "postgresql": "clock_timestamp()",
        "mysql": "utc_timestamp(6)",
    }[compiler.dialect.name]
