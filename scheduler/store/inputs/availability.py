"""Limits of members and lines, read in a time that does not grow with their tables."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.records.inputs import LIMITS, Availability, Limit, Span
from scheduler.store.engine.indexes import by_index
from scheduler.store.engine.sqltime import (
    Instant,
    Respelt,
    RespeltEnd,
    UtcTime,
    instant,
)
from scheduler.store.inputs.feeds import as_number
from scheduler.store.inputs.issues import counted_issues, database_now, is_in_future, next_issue
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow, AnySelect

_SECOND = timedelta(seconds=1)
_FIRST_BATCH = 32
_FLEET = sa.bindparam("fleet", type_=sa.String())
_START = sa.bindparam("start", type_=UtcTime())
_END = sa.bindparam("end", type_=UtcTime())
_IS_OPEN = {  # word for word as the indexes have it
    "sqlite": "(ends_at IS NULL OR julianday(ends_at) >= julianday('2201-01-01'))",
    "postgresql": "(ends_at IS NULL OR ends_at >= '2201-01-01 00:00:00+00')",
}


class _LimitTable:
    """A line's rows have no minimum, and its name goes by `unit` too."""

    def __init__(self, table: sa.Table, name: str) -> None:
        self._table = table
        self._c = table.c
        self._name = table.c[name]
        self._limits = [limit for limit in LIMITS if limit in table.c]
        # A cycle reads these several times, and to build a query takes longer than to run it.
        self._rows = self._select()
        starts, ends = Instant(table.c.starts_at), Instant(table.c.ends_at)
        self._beginning = self._rows.where(starts > Instant(_START), starts < Instant(_END))
        # Spelt so that no planner takes the index of starts, which leads to all of the past.
        self._begun = self._rows.where(Respelt(table.c.starts_at) <= Respelt(_START))
        self._running = self._begun.where(ends > Instant(_START), ends < instant(FOREVER))
        self._open = functools.cache(self._select_open)

    def read(self, connection: sa.Connection, fleet: str, span: Span) -> list[Availability]:
        """The rows that touch `span`, less open-ended ones that were replaced before it began."""
        values = {"fleet": fleet, "start": span.start, "end": span.end}
        now = database_now(connection)
        rows = list(connection.execute(self._beginning, values).all())
        rows += connection.execute(self._running, values).all()
        with by_index(connection):
            for limit in self._limits:
                query = self._open(limit, connection.dialect.name)
                rows += _in_force(connection, query, values, self._name, limit, now)
        return _records({row.id: row for row in rows}, now)

    def starting(
        self, connection: sa.Connection, fleet: str, name: str, span: Span
    ) -> list[Availability]:
        """One member's rows that start within `span`, whatever has replaced them since."""
        starts = Instant(self._c.starts_at)
        query = self._rows.where(self._name == name)
        query = query.where(starts >= instant(span.start), starts < instant(span.end))
        return [_record(row) for row in connection.execute(query, {"fleet": fleet})]

    def write(self, connection: sa.Connection, fleet: str, rows: Sequence[Availability]) -> None:
        columns = ("starts_at", "ends_at", "issued_at", *self._limits)
        values = [{self._name.name: r.unit} | {c: getattr(r, c) for c in columns} for r in rows]
        if values:
            connection.execute(self._table.insert().values(fleet=fleet), values)

    def _select(self) -> AnySelect:
        c = self._c
        return sa.select(
            c.id,
            self._name.label("unit"),
            c.min_mw if "min_mw" in c else sa.null(),
            c.max_mw,
            Respelt(c.starts_at).label("starts_at_utc"),
            RespeltEnd(c.ends_at).label("ends_at_utc"),
            Respelt(c.issued_at).label("issued_at_utc"),
        ).where(c.fleet == _FLEET)

    def _select_open(self, limit: Limit, dialect: str) -> AnySelect:
        """The open-ended rows that have begun and give this limit, back through their index."""
        order = [self._name, Instant(self._c.issued_at), Instant(self._c.starts_at)]
        query = self._begun.where(self._gives_open(limit, dialect))
        hint = f"FORCE INDEX (ix_{self._table.name}_{limit})"
        return query.order_by(*(key.desc() for key in order)).with_hint(self._table, hint, "mysql")

    def _gives_open(self, limit: Limit, dialect: str) -> sa.TextClause:
        if dialect == "mysql":
            return sa.text(f"open_{limit} = 1")
        number = ("nullif({}, '')" if dialect == "sqlite" else "{}").format
        condition = _IS_OPEN[dialect]
        for other in set(self._limits) - {limit}:
            condition += f" AND ({number(limit)} IS NOT NULL OR {number(other)} IS NULL)"
        return sa.text(condition.replace(":", "\\:"))


_OF_MEMBERS = _LimitTable(tables.availability, "unit")
_OF_LINES = _LimitTable(tables.line_availability, "line")
read_availability = _OF_MEMBERS.read
write_availability = _OF_MEMBERS.write
read_rows_starting = _OF_MEMBERS.starting
read_line_availability = _OF_LINES.read
write_line_availability = _OF_LINES.write


def _record(row: AnyRow) -> Availability:
    _, unit, min_mw, max_mw, starts_at, ends_at, issued_at = row
    ends_at = None if ends_at == FOREVER else ends_at
    return Availability(
        str(unit), starts_at, ends_at, as_number(min_mw), as_number(max_mw), issued_at
    )


def _records(by_id: Mapping[int, AnyRow], now: datetime) -> list[Availability]:
    """In the order in which they were written."""
    records = {key: _record(by_id[key]) for key in sorted(by_id)}
    doubted = {row.unit for row in records.values() if is_in_future(row.issued_at, now)}
    issues: defaultdict[str, dict[int, datetime]] = defaultdict(dict)
    for key, row in records.items():
        if row.unit in doubted:
            issues[row.unit][key] = row.issued_at
    for issued_at in issues.values():
        for key, counted_at in counted_issues(issued_at, now).items():
            if counted_at != issued_at[key]:
                records[key] = replace(records[key], counted_at=counted_at)
    return list(records.values())


def _in_force(
    connection: sa.Connection,
    query: AnySelect,
    values: Mapping[str, object],
    name: sa.ColumnElement[str],
    limit: Limit,
    now: datetime,
) -> Iterator[AnyRow]:
    """Of each unit's open-ended rows, those in force.

    They are the latest to start of the newest issue, and any since that are unusable or issued in
    the future. This skips through an index from unit to unit.
    """
    rest = query
    batch = _FIRST_BATCH
    while rows := connection.execute(rest.limit(batch), values).all():
        newest: dict[str, tuple[datetime, datetime]] = {}
        in_force = []
        for row in rows:
            key = row.issued_at_utc, row.starts_at_utc
            if newest.get(row.unit, key) == key:
                in_force.append(row)
                if _record(row).is_usable_as(limit) and not is_in_future(row.issued_at_utc, now):
                    newest[row.unit] = key
        if len(rows) == batch and in_force[-1] is rows[-1]:  # more may be as new
            batch *= 4
            continue
        yield from in_force
        if len(rows) < batch:
            return
        rest = query.where(name < rows[-1].unit)


def span_of(rows: Sequence[Availability]) -> Span:
    """A little more than the rows cover."""
    start, end = min(row.starts_at for row in rows), max(row.ends_at or FOREVER for row in rows)
    return Span(start - _SECOND, min(end + _SECOND, FOREVER))


def as_new_issue(
    connection: sa.Connection, rows: Sequence[Availability], stored: Sequence[Availability]
) -> list[Availability]:
    """The rows issued now, less those of each unit whose newest in `stored` are just the same."""
    now = database_now(connection)
    rivals = defaultdict(list)
    for row in stored:
        rivals[row.unit].append(row)
    issued_at = {
        unit: next_issue((rival.issued_at for rival in rivals[unit]), now)
        for unit in {row.unit for row in rows}
    }
    newest = {unit: max((row.issue for row in rivals[unit]), default=None) for unit in issued_at}
    known = {
        replace(row, issued_at=issued_at[row.unit], counted_at=None)
        for row in stored
        if row.issue == newest.get(row.unit)
    }
    issue = [replace(row, issued_at=issued_at[row.unit], counted_at=None) for row in rows]
    changed = {row.unit for row in known ^ set(issue)}
    return [row for row in issue if row.unit in changed]
