"""The forecast and the telemetry, which other systems write."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records.inputs import Forecast, Reading, Span
from scheduler.store.engine.sqltime import Instant, Respelt, instant
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow, AnySelect

_UNUSABLE_MW = -1.0  # SQLite would store NaN as NULL, which asks for no reserve


def as_number(value: object) -> float | None:
    """SQLite lets text into a numeric column. It reads as NaN, and blank text as NULL."""
    if value is None or value == "":
        return None
    return float(value) if isinstance(value, int | float) else math.nan


def newest_of(
    connection: sa.Connection, query: AnySelect, group: Any, order: Sequence[Any]
) -> Sequence[AnyRow]:
    """Of the rows of `query` that share a value of `group`, the last in `order`."""
    place = sa.func.row_number().over(partition_by=group, order_by=[key.desc() for key in order])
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
    rows = newest_of(connection, query, Instant(c.interval_start), [Instant(c.issued_at), c.id])
    return {
        row.interval_start: Forecast(
            as_number(row.demand_mw), as_number(row.reserve_mw), row.issued_at
        )
        for row in rows
    }


def write_forecast(
    connection: sa.Connection,
    fleet: str,
    demand_mw: Mapping[datetime, float],
    reserve_mw: float | None = None,
) -> int:
    """Issue the values that differ from the newest, and return how many.

    Without `reserve_mw`, each interval keeps its own.
    """
    newest = read_forecast(connection, fleet, min(demand_mw), max(demand_mw))
    rows = []
    for start, mw in demand_mw.items():
        old = newest.get(start, Forecast(None))
        if old.demand_mw != mw or reserve_mw not in (None, old.reserve_mw):
            is_nan = old.reserve_mw is not None and math.isnan(old.reserve_mw)
            kept_mw = _UNUSABLE_MW if is_nan else old.reserve_mw
            held_mw = kept_mw if reserve_mw is None else reserve_mw
            rows.append({"interval_start": start, "demand_mw": mw, "reserve_mw": held_mw})
    if rows:
        connection.execute(tables.forecast.insert().values(fleet=fleet), rows)
    return len(rows)


def read_telemetry(
    connection: sa.Connection, fleet: str, span: Span, is_sound: Callable[[str, Reading], bool]
) -> dict[str, list[Reading]]:
    """Each unit's readings within `span`, from the newest back to the first that is sound."""
    c = tables.telemetry.c
    measured_at = Respelt(c.measured_at).label("measured_at")
    query = sa.select(c.unit, measured_at, c.output_mw, c.stored_mwh).where(
        c.fleet == fleet, Instant(c.measured_at).between(instant(span.start), instant(span.end))
    )
    order = [Instant(c.measured_at), c.id]
    newest = newest_of(connection, query, c.unit, order)
    readings = {str(row.unit): [_reading(row)] for row in newest}
    if doubted := [unit for unit in readings if not is_sound(unit, readings[unit][0])]:
        query = query.where(c.unit.in_(doubted)).order_by(*(key.desc() for key in order))
        for row in connection.execute(query):
            if not is_sound(unit := str(row.unit), readings[unit][-1]):
                readings[unit].append(_reading(row))
    return readings


def _reading(row: AnyRow) -> Reading:
    return Reading(row.measured_at, as_number(row.output_mw), as_number(row.stored_mwh))
