"""Reading what one run published."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

import sqlalchemy as sa

from scheduler.domain.errors import InputError
from scheduler.domain.records.inputs import Notice
from scheduler.domain.records.runs import (
    BusPrice,
    InitialLevel,
    IntervalPrice,
    IntervalResult,
    LineFlow,
    RecordedCondition,
    RecordedViolation,
    RunSummary,
    ScheduleRow,
)
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS, AnySelect, select_fields

_Record = TypeVar("_Record")
_committed = tables.commitment.c
LARGEST_ID = 2**63 - 1
_TABLES: dict[object, sa.Table] = {
    BusPrice: tables.bus_price,
    IntervalPrice: tables.interval_price,
    IntervalResult: tables.interval_result,
    LineFlow: tables.line_flow,
    Notice: tables.notice,
    RecordedCondition: tables.ramp_origin,
    RecordedViolation: tables.violation,
    InitialLevel: tables.store_origin,
}


def last_run_id(connection: sa.Connection, fleet: str) -> int | None:
    query = sa.select(sa.func.max(tables.run.c.id)).where(tables.run.c.fleet == fleet)
    run_id: int | None = connection.scalar(query)
    return run_id


class RunRows:
    def __init__(self, connection: sa.Connection, fleet: str, run_id: int) -> None:
        query = select_fields(RunSummary, tables.run).add_columns(tables.run.c.published_at)
        query = query.filter_by(fleet=fleet, id=min(max(run_id, 0), LARGEST_ID))
        if (row := connection.execute(query).first()) is None:
            last = last_run_id(connection, fleet)
            hint = "it has none yet" if last is None else f"its latest is {last}"
            raise InputError(f"fleet {fleet!r} has no run {run_id}; {hint}")
        self.connection = connection
        self.id = run_id
        self.run = RunSummary(*row[:-1])
        self.published_at: datetime = row.published_at

    def records(self, kind: Callable[..., _Record], **equal: object) -> list[_Record]:
        """Its rows of one table, in the order of that table's key."""
        table = _TABLES[kind]
        query = select_fields(kind, table).filter_by(run_id=self.id, **equal)
        return [kind(*row) for row in self.connection.execute(query.order_by(*table.primary_key))]

    def notices_so_far(self, unit: str, start: datetime) -> list[Notice]:
        """Of one member: its own, after those of the runs that committed an interval before it."""
        c = tables.notice.c
        earlier = sa.select(_committed.run_id).where(_committed.run_id < self.id, STANDS)
        earlier = earlier.filter_by(fleet=self.run.fleet, interval_start=start, unit=unit)
        is_of_runs = c.run_id.in_([*self.connection.scalars(earlier), self.id])
        query = select_fields(Notice, tables.notice).where(is_of_runs, c.unit == unit)
        return [Notice(**row) for row in self.connection.execute(query.order_by(c.id)).mappings()]

    def schedule(self, *where: Callable[[sa.Table], sa.ColumnElement[bool]]) -> sa.Subquery:
        """What it committed, even if that was revised or withdrawn since, and what it advised."""
        run = self.run
        last = run.horizon_start + run.committed_intervals * run.interval

        def rows_of(table: sa.Table) -> AnySelect:
            return sa.select(
                *(table.c[name] for name in ScheduleRow._fields if name in table.c),
                table.c.run_id,
                sa.literal(int(table is tables.commitment)).label("committed"),
            ).where(table.c.run_id == self.id, *(narrowed(table) for narrowed in where))

        committed = rows_of(tables.commitment).where(
            _committed.fleet == run.fleet,
            _committed.interval_start.between(run.horizon_start, last),
        )
        return sa.union_all(committed, rows_of(tables.advice)).subquery()

    def has_advice(self) -> bool:
        query = sa.select(tables.advice.c.run_id).filter_by(run_id=self.id).limit(1)
        return self.connection.scalar(query) is not None

    def whole(self) -> list[ScheduleRow]:
        return self._rows()

    def at(self, start: datetime) -> dict[str, ScheduleRow]:
        """Every member in one interval."""
        rows = self._rows(lambda table: table.c.interval_start == start)
        return {row.unit: row for row in rows}

    def of_member(self, name: str, starts: list[datetime]) -> list[ScheduleRow]:
        """Naming the intervals lets the key find each row."""
        return self._rows(lambda table: table.c.interval_start.in_(starts) & (table.c.unit == name))

    def _rows(self, *where: Callable[[sa.Table], sa.ColumnElement[bool]]) -> list[ScheduleRow]:
        schedule = self.schedule(*where)
        query = sa.select(*(schedule.c[name] for name in ScheduleRow._fields))
        return [  # before schema 0003 `online` was not stored
            ScheduleRow(start, unit, mw, bool(committed), online is None or bool(online), mwh)
            for start, unit, mw, committed, online, mwh in self.connection.execute(
                query.order_by(schedule.c.interval_start)
            )
        ]
