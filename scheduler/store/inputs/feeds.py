"""The forecast and the telemetry, which other systems write."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime

import sqlalchemy as sa

from scheduler.domain.records.inputs import Forecast, Reading, Span
from scheduler.store.engine.sqltime import Instant, Respelt, instant
from scheduler.store.inputs.issues import issued_after_rivals, newest_issues, newest_of
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow

_UNUSABLE_MW = -1.0  # SQLite would store NaN as NULL, which asks for no reserve


def as_number(value: object) -> float | None:
    """SQLite lets text into a numeric column. It reads as NaN, and blank text as NULL."""
    if value is None or value == "":
        return None
    return float(value) if isinstance(value, int | float) else math.nan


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
    rows = newest_issues(connection, tables.forecast, query, [Instant(c.interval_start)])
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
        issue = issued_after_rivals(connection, tables.forecast, fleet, rows)
        connection.execute(tables.forecast.insert().values(fleet=fleet), issue)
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
