"""Reading the views that users read."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

import sqlalchemy as sa

from scheduler.domain.runs import ScheduleRow
from scheduler.domain.validation import natural_order
from scheduler.store.sqltime import UtcTime


class ScheduleView:
    def __init__(self, name: str, fleet: str, start: datetime | None, end: datetime | None) -> None:
        start_at = sa.column("interval_start", UtcTime())
        self._view = sa.table(
            name, start_at, *map(sa.column, ("fleet", "unit", "setpoint_mw", "committed", "online"))
        )
        c = self._view.c
        self._committed = (
            c.committed if name == "current_schedule" else sa.literal(name == "committed_setpoint")
        )
        self._where = [c.fleet == fleet]
        self._where += [c.interval_start >= start] if start else []
        self._where += [c.interval_start < end] if end else []

    def unit_names(self, connection: sa.Connection) -> list[str]:
        query = sa.select(self._view.c.unit).where(*self._where).distinct()
        return sorted(connection.scalars(query), key=natural_order)

    def setpoints(self, connection: sa.Connection) -> Iterator[ScheduleRow]:
        c = self._view.c
        query = sa.select(c.interval_start, c.unit, c.setpoint_mw, self._committed, c.online).where(
            *self._where
        )
        rows = connection.execute(query.order_by(c.interval_start))
        for start, own in groupby(rows, key=lambda row: row.interval_start):
            for _, unit, mw, committed, online in sorted(
                own, key=lambda row: natural_order(row.unit)
            ):
                yield ScheduleRow(start, unit, mw, bool(committed), bool(online))
