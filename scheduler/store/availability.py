"""Outages and other limits, read in a time that does not grow with the table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records import LIMITS, Availability, Limit, Span
from scheduler.domain.times import FOREVER
from scheduler.store import tables
from scheduler.store.inputs import as_number
from scheduler.store.sqltime import DatabaseNow, Instant, Respelt, RespeltEnd, UtcTime, instant

_c = tables.availability.c
_SECOND = timedelta(seconds=1)
_FIRST_BATCH = 32
_IS_OPEN = {  # word for word as the indexes have it
    "sqlite": "(ends_at IS NULL OR julianday(ends_at) >= julianday('2201-01-01'))",
    "postgresql": "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00+00')",
}


def read_availability(connection: sa.Connection, fleet: str, span: Span) -> list[Availability]:
    """The rows that touch `span`, less open-ended ones that were replaced before it began."""
    starts = Instant(_c.starts_at)
    begins = _select(fleet).where(starts > instant(span.start), starts < instant(span.end))
    rows = [*connection.execute(begins), *connection.execute(_running(fleet, span.start))]
    with _by_index(connection):
        rows += [r for limit in LIMITS for r in _newest_open(connection, fleet, limit, span.start)]
    found = {row.id: row for row in rows}
    return [_record(found[key]) for key in sorted(found)]


@contextmanager
def _by_index(connection: sa.Connection) -> Iterator[None]:
    """Until it has analysed a table that has grown, PostgreSQL would sort all of it each time."""
    if is_postgresql := connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL enable_sort = off")
    yield
    if is_postgresql:
        connection.exec_driver_sql("SET LOCAL enable_sort = DEFAULT")


def _select(fleet: str) -> sa.Select[*tuple[Any, ...]]:
    times = [
        Respelt(_c.starts_at).label("starts_at_utc"),
        RespeltEnd(_c.ends_at).label("ends_at_utc"),
        Respelt(_c.issued_at).label("issued_at_utc"),
    ]
    return sa.select(_c.id, _c.unit, _c.min_mw, _c.max_mw, *times).where(_c.fleet == fleet)


def _has_begun(moment: datetime) -> sa.ColumnElement[bool]:
    """Spelt so that no planner takes the index of starts for it, which leads to all of the past."""
    return Respelt(_c.starts_at) <= Respelt(sa.literal(moment, UtcTime()))


def _running(fleet: str, moment: datetime) -> sa.Select[*tuple[Any, ...]]:
    """The rows that have begun, and have an end that is still to come."""
    ends = Instant(_c.ends_at)
    return _select(fleet).where(
        _has_begun(moment),
        ends > instant(moment),
        ends < instant(FOREVER),
    )


def _record(row: sa.Row[*tuple[Any, ...]]) -> Availability:
    _, unit, min_mw, max_mw, starts_at, ends_at, issued_at = row
    ends_at = None if ends_at == FOREVER else ends_at
    return Availability(
        str(unit), starts_at, ends_at, as_number(min_mw), as_number(max_mw), issued_at
    )


def _gives_open(limit: Limit, dialect: str) -> sa.TextClause:
    if dialect == "mysql":
        return sa.text(f"open_{limit} = 1")
    number = "nullif({}, '')" if dialect == "sqlite" else "{}"
    own, other = map(number.format, LIMITS if limit == LIMITS[0] else reversed(LIMITS))
    return sa.text(
        f"{_IS_OPEN[dialect]} AND ({own} IS NOT NULL OR {other} IS NULL)".replace(":", "\\:")
    )


def _newest_open(
    connection: sa.Connection, fleet: str, limit: Limit, moment: datetime
) -> Iterator[sa.Row[*tuple[Any, ...]]]:
    """Of each unit's open-ended rows that have begun and give this limit, those in force.

    They are the latest to start of the newest issue, and any unusable ones since. This skips
    through an index from unit to unit.
    """
    order = [_c.unit.desc(), Instant(_c.issued_at).desc(), Instant(_c.starts_at).desc()]
    query = _select(fleet).where(_gives_open(limit, connection.dialect.name))
    query = query.where(_has_begun(moment)).order_by(*order)
    query = query.with_hint(
        tables.availability, f"FORCE INDEX (ix_unit_availability_{limit})", "mysql"
    )
    rest, batch = query, _FIRST_BATCH
    while rows := connection.execute(rest.limit(batch)).all():
        newest: dict[str, tuple[datetime, datetime]] = {}
        in_force = []
        for row in rows:
            if newest.get(row.unit, key := (row.issued_at_utc, row.starts_at_utc)) == key:
                in_force.append(row)
                if _record(row).is_usable_as(limit):
                    newest[row.unit] = key
        if len(rows) == batch and in_force[-1] is rows[-1]:  # more may be as new
            batch *= 4
            continue
        yield from in_force
        if len(rows) < batch:
            return
        rest = query.where(_c.unit < rows[-1].unit)


def span_of(rows: Sequence[Availability]) -> Span:
    """A little more than the rows cover."""
    start, end = min(row.starts_at for row in rows), max(row.ends_at or FOREVER for row in rows)
    return Span(start - _SECOND, min(end + _SECOND, FOREVER))


def as_new_issue(
    connection: sa.Connection, rows: Sequence[Availability], stored: Sequence[Availability]
) -> list[Availability]:
    """The rows issued now, less those of each unit whose newest in `stored` are just the same."""
    issued_at = connection.execute(sa.select(DatabaseNow())).scalar_one()
    newest: dict[str, datetime] = {}
    for row in stored:
        newest[row.unit] = max(row.issued_at, newest.get(row.unit, row.issued_at))
    known = {
        replace(row, issued_at=issued_at) for row in stored if row.issued_at == newest[row.unit]
    }
    issue = [replace(row, issued_at=issued_at) for row in rows]
    changed = {row.unit for row in known ^ set(issue)}
    return [row for row in issue if row.unit in changed]


def write_availability(connection: sa.Connection, fleet: str, rows: Sequence[Availability]) -> None:
    if rows:
        connection.execute(tables.availability.insert().values(fleet=fleet), list(map(vars, rows)))
