"""The three tables that other systems write: forecast, availability and telemetry."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records import Availability, Forecast, Reading
from scheduler.domain.times import LAST_YEAR
from scheduler.store import tables
from scheduler.store.sqltime import Instant, Respelt, instant

_NEVER, _SECOND = datetime(LAST_YEAR + 2, 1, 1, tzinfo=UTC), timedelta(seconds=1)


def as_number(value: object) -> float | None:
    """SQLite lets text into a numeric column. It reads as NaN, and blank text as NULL."""
    if value is None or value == "":
        return None
    return float(value) if isinstance(value, int | float) else math.nan


def _newest(
    connection: sa.Connection, query: sa.Select[*tuple[Any, ...]], each: Any, order: Sequence[Any]
) -> Sequence[sa.Row[*tuple[Any, ...]]]:
    """Of the rows of `query` that share a value of `each`, the last in `order`."""
    place = sa.func.row_number().over(partition_by=each, order_by=[key.desc() for key in order])
    ranked = query.add_columns(place.label("place")).subquery()
    return connection.execute(sa.select(ranked).where(ranked.c.place == 1)).all()


def read_forecast(
    connection: sa.Connection, fleet: str, first: datetime, last: datetime
) -> dict[datetime, Forecast]:
    """The newest forecast for each start from `first` to `last`, both included."""
    c = tables.forecast.c
    query = sa.select(
        Respelt(c.interval_start).label("interval_start"),
        c.demand_mw,
        c.reserve_mw,
        Respelt(c.issued_at).label("issued_at"),
    ).where(c.fleet == fleet, Instant(c.interval_start).between(instant(first), instant(last)))
    rows = _newest(connection, query, Instant(c.interval_start), [Instant(c.issued_at), c.id])
    return {
        row.interval_start: Forecast(
            as_number(row.demand_mw), as_number(row.reserve_mw), row.issued_at
        )
        for row in rows
    }


def write_forecast(
    connection: sa.Connection, fleet: str, demand_mw: Mapping[datetime, float]
) -> int:
    """Issue the values that differ from the newest, keeping each reserve. Return how many."""
    newest = read_forecast(connection, fleet, min(demand_mw), max(demand_mw))
    rows = []
    for start, mw in demand_mw.items():
        old = newest.get(start, Forecast(None))
        if old.demand_mw != mw:
            rows.append({"interval_start": start, "demand_mw": mw, "reserve_mw": old.reserve_mw})
    if rows:
        connection.execute(tables.forecast.insert().values(fleet=fleet), rows)
    return len(rows)


def read_availability(
    connection: sa.Connection, fleet: str, start: datetime, end: datetime
) -> list[Availability]:
    """The rows that touch the time from `start` to `end`, from the oldest issue to the newest."""
    c = tables.availability.c
    begun = sa.select(
        c.unit,
        Respelt(c.starts_at),
        Respelt(c.ends_at),
        c.min_mw,
        c.max_mw,
        Respelt(c.issued_at).label("issue"),
        c.id.label("id"),
    ).where(c.fleet == fleet, Instant(c.starts_at) < instant(end))
    # Two queries and not an OR, so that each uses the index.
    query = sa.union_all(
        begun.where(Instant(c.ends_at) > instant(start)), begun.where(Instant(c.ends_at).is_(None))
    ).order_by("issue", "id")
    return [
        Availability(str(unit), starts_at, ends_at, as_number(min_mw), as_number(max_mw))
        for unit, starts_at, ends_at, min_mw, max_mw, *_ in connection.execute(query)
    ]


def write_availability(connection: sa.Connection, fleet: str, rows: Sequence[Availability]) -> int:
    """Issue each unit's rows, unless they are already its newest for that time. Return how many."""
    by_unit: defaultdict[str, list[Availability]] = defaultdict(list)
    stored: defaultdict[str, list[Availability]] = defaultdict(list)
    for row in rows:
        by_unit[row.unit].append(row)
    since, until = min(row.starts_at for row in rows), max(row.ends_at or _NEVER for row in rows)
    for row in read_availability(connection, fleet, since - _SECOND, until + _SECOND):
        stored[row.unit].append(row)
    new = [
        vars(row)
        for unit, own in by_unit.items()
        if stored[unit][-len(own) :] != own
        for row in own
    ]
    if new:
        connection.execute(tables.availability.insert().values(fleet=fleet), new)
    return len(new)


def read_telemetry(
    connection: sa.Connection, fleet: str, first: datetime, last: datetime
) -> dict[str, Reading]:
    """Each unit's newest reading from `first` to `last`."""
    c = tables.telemetry.c
    query = sa.select(c.unit, Respelt(c.measured_at).label("measured_at"), c.output_mw).where(
        c.fleet == fleet, Instant(c.measured_at).between(instant(first), instant(last))
    )
    rows = _newest(connection, query, c.unit, [Instant(c.measured_at), c.id])
    return {str(row.unit): Reading(row.measured_at, as_number(row.output_mw)) for row in rows}
