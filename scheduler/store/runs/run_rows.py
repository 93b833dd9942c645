"""Reading what one run published."""

from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from typing import Any, TypeVar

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

_Record = TypeVar("_Record")
_LARGEST_ID = 2**63 - 1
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


def _select(record: Any, table: sa.Table) -> sa.Select[Any]:
    return sa.select(*(table.c[own.name] for own in fields(record)))


class RunRows:
    def __init__(self, connection: sa.Connection, fleet: str, run_id: int) -> None:
        query = _select(RunSummary, tables.run).add_columns(tables.run.c.published_at)
        query = query.filter_by(fleet=fleet, id=min(max(run_id, 0), _LARGEST_ID))
        if (row := connection.execute(query).first()) is None:
            last = last_run_id(connection, fleet)
            hint = "it has none yet" if last is None else f"its latest is {last}"
            raise InputError(f"fleet {fleet!r} has no run {run_id}; {hint}")
        self.connection, self.id = connection, run_id
        self.run = RunSummary(*row[:-1])
        self.published_at: datetime = row.published_at

    def records(self, kind: Callable[..., _Record], **equal: object) -> list[_Record]:
        """Its rows of one table, in the order of that table's key."""
        query = _select(kind, table := _TABLES[kind]).filter_by(run_id=self.id, **equal)
        return [kind(*row) for row in self.connection.execute(query.order_by(*table.primary_key))]

    def notices_so_far(self, unit: str, start: datetime) -> list[Notice]:
        """Of one member: its own, after those of the runs that committed an interval before it."""
        made, c = tables.commitment.c, tables.notice.c
        own = {"fleet": self.run.fleet, "interval_start": start, "unit": unit, "withdrawn_by": None}
        earlier = sa.select(made.run_id).filter_by(**own).where(made.run_id < self.id)
        is_of_runs = c.run_id.in_([*self.connection.scalars(earlier), self.id])
        query = _select(Notice, tables.notice).where(is_of_runs, c.unit == unit)
        return [Notice(**row) for row in self.connection.execute(query.order_by(c.id)).mappings()]

    def schedule(self, *where: Callable[[sa.Table], sa.ColumnElement[bool]]) -> sa.Subquery:
        """What it committed, even if that was revised or withdrawn since, and what it advised."""
        run, made, advised = self.run, tables.commitment.c, tables.advice.c
        last = run.horizon_start + run.committed_intervals * run.interval
        own = {
            tables.commitment: (made.fleet == run.fleet)
            & made.interval_start.between(run.horizon_start, last)
            & (made.run_id == self.id),
            tables.advice: advised.run_id == self.id,
        }
        return sa.union_all(
            *(
                sa.select(
                    *(table.c[name] for name in ScheduleRow._fields if name in table.c),
                    table.c.run_id,
                    sa.literal(int(table is tables.commitment)).label("committed"),
                ).where(is_own, *(narrowed(table) for narrowed in where))
                for table, is_own in own.items()
            )
        ).subquery()

    def has_advice(self) -> bool:
        query = sa.select(tables.advice.c.run_id).filter_by(run_id=self.id).limit(1)
        return self.connection.scalar(query) is not None

    def whole(self) -> list[ScheduleRow]:
        return self._rows(self.schedule())

    def at(self, start: datetime) -> dict[str, ScheduleRow]:
        """Every member in one interval."""
        rows = self._rows(self.schedule(lambda table: table.c.interval_start == start))
        return {row.unit: row for row in rows}

    def of_member(self, name: str, starts: list[datetime]) -> list[ScheduleRow]:
        """Naming the intervals lets the key find each row."""
        own = self.schedule(
            lambda table: table.c.interval_start.in_(starts), lambda table: table.c.unit == name
        )
        return self._rows(own)

    def _rows(self, schedule: sa.Subquery) -> list[ScheduleRow]:
        query = sa.select(*(schedule.c[name] for name in ScheduleRow._fields))
        return [  # before schema 0003 `online` was not stored
            ScheduleRow(start, unit, mw, bool(committed), online is None or bool(online), mwh)
            for start, unit, mw, committed, online, mwh in self.connection.execute(
                query.order_by(schedule.c.interval_start)
            )
        ]
