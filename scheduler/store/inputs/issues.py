"""Which row is the newest, where some are issued in the future by the database's clock.

A feed stamps a cap 12:00 at 10:00, and an outage is written at 10:30. The cap counts as issued
when it was written, which its id tells, so the outage is the newer.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.records.inputs import Span
from scheduler.store.engine.sqltime import DatabaseNow, Instant, Respelt, UtcTime, instant
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow, AnySelect

_SKEW = timedelta(minutes=1)  # a writer's clock may be this far ahead
_WRONG_ZONE = timedelta(days=1)  # no zone's time is further ahead
_TICK = timedelta(milliseconds=1)  # the finest time that every database tells apart
_NOW = sa.select(DatabaseNow())
_HELD = timedelta(days=1)  # how long before a span a row that holds in it is looked for
_LOOK_BACK = {
    tables.forecast: timedelta(),
    tables.bus_forecast: timedelta(),
    tables.price_forecast: _HELD,
    tables.inflow_forecast: _HELD,
}


class FutureIssue(NamedTuple):
    table: str
    issued_at: datetime  # the latest of its rows


def database_now(connection: sa.Connection) -> datetime:
    now: datetime = connection.execute(_NOW).scalar_one()
    return now


def is_in_future(issued_at: datetime, now: datetime) -> bool:
    return issued_at > now + _SKEW


def counted_issues(issued_at: Mapping[int, datetime], now: datetime) -> dict[int, datetime]:
    """When each of some rival rows, by id, counts as issued.

    One from the future comes just after those that were written before it. Rows that are wrong in
    the same way, by a zone or by more than a day, keep their order.
    """
    counted = dict(sorted(issued_at.items()))
    for latest in (now + _WRONG_ZONE, now + _SKEW):
        ahead = sorted({time for time in counted.values() if time > latest})
        places = {time: place for place, time in enumerate(ahead, start=1)}
        newest = EPOCH
        for key, time in counted.items():
            if time in places:
                counted[key] = newest + places[time] * timedelta.resolution
            else:
                newest = max(newest, time)
    return counted


def next_issue(rivals: Iterable[datetime], now: datetime) -> datetime:
    """The `issued_at` of an import: now, or after rivals that would soon be the newer again."""
    return max((time + _TICK for time in rivals if now < time <= now + _WRONG_ZONE), default=now)


def newest_of(
    connection: sa.Connection, query: AnySelect, group: Any, order: Sequence[Any]
) -> Sequence[AnyRow]:
    """Of the rows of `query` that share a value of `group`, the last in `order`."""
    place = sa.func.row_number().over(partition_by=group, order_by=[key.desc() for key in order])
    ranked = query.add_columns(place.label("place")).subquery()
    return connection.execute(sa.select(ranked).where(ranked.c.place == 1)).all()


def newest_issues(
    connection: sa.Connection, table: sa.Table, query: AnySelect, group: Sequence[Any]
) -> Sequence[AnyRow]:
    """The newest row of each group. The query's first columns are those of `group`."""
    now = database_now(connection)
    issue = Instant(table.c.issued_at)
    flagged = query.add_columns((issue > instant(now + _SKEW)).label("is_in_future"))
    newest = newest_of(connection, flagged, group, [issue, table.c.id])
    if not any(row.is_in_future for row in newest):
        return newest
    rivals: defaultdict[tuple[Any, ...], dict[int, AnyRow]] = defaultdict(dict)
    for row in connection.execute(query.add_columns(table.c.id, _stamp(table))):
        rivals[tuple(row[: len(group)])][row.id] = row
    return [_newest(rows, now) for rows in rivals.values()]


def _newest(rows: Mapping[int, AnyRow], now: datetime) -> AnyRow:
    counted = counted_issues({key: row.stamp for key, row in rows.items()}, now)
    return rows[max(counted, key=lambda key: (counted[key], key))]


def issued_after_rivals(
    connection: sa.Connection,
    table: sa.Table,
    fleet: str,
    rows: Sequence[dict[str, Any]],
    name: str | None = None,
) -> Sequence[dict[str, Any]]:
    """New rows of a series, with an `issued_at` if need be. `name` is the column that names it."""
    if not rows:
        return rows
    now = database_now(connection)
    c = table.c
    starts = [row["interval_start"] for row in rows]
    query = sa.select(c[name] if name else sa.null(), Respelt(c.interval_start), _stamp(table))
    query = query.where(
        c.fleet == fleet,
        Instant(c.interval_start).between(instant(min(starts)), instant(max(starts))),
        Instant(c.issued_at) > instant(now),
    )
    rivals = defaultdict(list)
    for series, start, issued_at in connection.execute(query):
        rivals[series, start].append(issued_at)
    if not rivals:
        return rows
    return [
        row | {"issued_at": next_issue(rivals[name and row[name], row["interval_start"]], now)}
        for row in rows
    ]


def read_future_issues(connection: sa.Connection, fleet: str, span: Span) -> list[FutureIssue]:
    """The tables of series that have such a row for `span`."""
    values = {"fleet": fleet, "end": span.end, "latest": database_now(connection) + _SKEW}
    values |= {table.name: span.start - back for table, back in _LOOK_BACK.items()}
    rows = connection.execute(_select_future_issues(), values)
    return [FutureIssue(table, issued_at) for table, issued_at in rows if issued_at]


@functools.cache
def _select_future_issues() -> sa.CompoundSelect[*tuple[Any, ...]]:
    def time(name: str) -> Instant:
        return Instant(sa.bindparam(name, type_=UtcTime()))

    return sa.union_all(
        *(
            sa.select(sa.literal_column(f"'{table.name}'"), sa.func.max(_stamp(table))).where(
                table.c.fleet == sa.bindparam("fleet"),
                Instant(table.c.interval_start).between(time(table.name), time("end")),
                Instant(table.c.issued_at) > time("latest"),
            )
            for table in _LOOK_BACK
        )
    )


def _stamp(table: sa.Table) -> sa.Label[datetime]:
    return Respelt(table.c.issued_at).label("stamp")
