"""Reading the views that users read."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records.runs import ScheduleRow
from scheduler.domain.validation import natural_order
from scheduler.store.engine.sqltime import UtcTime
from scheduler.store.runs.run_rows import RunRows
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import starts_within


class ScheduleView:
    def __init__(self, name: str, fleet: str, start: datetime | None, end: datetime | None) -> None:
        start_at = sa.column("interval_start", UtcTime())
        columns = ("fleet", "run_id", "unit", "setpoint_mw", "committed", "online", "stored_mwh")
        self._view: sa.FromClause = sa.table(name, start_at, *map(sa.column, columns))
        c = self._view.c
        self._committed: sa.ColumnElement[Any] = (
            c.committed if name == "current_schedule" else sa.literal(name == "committed_setpoint")
        )
        self._where = [c.fleet == fleet, *starts_within(self._view, start, end)]

    def unit_names(self, connection: sa.Connection) -> list[str]:
        query = sa.select(self._view.c.unit).where(*self._where).distinct()
        return sorted(connection.scalars(query), key=natural_order)

    def setpoints(self, connection: sa.Connection) -> Iterator[ScheduleRow]:
        c = self._view.c
        columns = c.interval_start, c.unit, c.setpoint_mw, self._committed, c.online, c.stored_mwh
        rows = connection.execute(
            sa.select(*columns).where(*self._where).order_by(c.interval_start)
        )
        for start, group in groupby(rows, key=lambda row: row.interval_start):
            members = sorted(group, key=lambda row: natural_order(row.unit))
            for _, unit, mw, committed, online, stored_mwh in members:
                yield ScheduleRow(start, unit, mw, bool(committed), bool(online), stored_mwh)

    def details(self, connection: sa.Connection, name: str) -> tuple[list[str], Iterator[Any]]:
        """A table's columns, and its rows for each interval from the run that set that interval."""
        c = self._view.c
        table = tables.metadata.tables[name]
        runs = sa.select(c.interval_start, c.run_id).where(*self._where).distinct().subquery()
        is_setter = runs.c.run_id == table.c.run_id
        is_setter &= runs.c.interval_start == table.c.interval_start
        columns = [column for column in table.c if column.name != "run_id"]
        query = sa.select(*columns).join_from(table, runs, is_setter)
        rows = connection.execute(query.order_by(*(key for key in columns if key.primary_key)))
        return [column.name for column in columns], iter(rows)


class RunView(ScheduleView):
    """The same of one run's schedule, as it was published."""

    def __init__(self, rows: RunRows, start: datetime | None, end: datetime | None) -> None:
        self._view = rows.schedule()
        self._committed = self._view.c.committed
        self._where = starts_within(self._view, start, end)
