"""A stretch of the current schedule, and a page of runs. Neither takes longer as history grows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import Commitment, Span
from scheduler.store.runs.schedules import read_commitments, read_head, running_start
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS

Row = Mapping[Any, Any]  # by the names of a table's columns
_RUNS_AT_ONCE = 100
_committed = tables.commitment.c
_advice = tables.advice.c


@dataclass(frozen=True)
class Scheduled:
    """An interval, as the run that last set it left it."""

    setpoints: Commitment  # advice has this form too
    committed: bool
    result: Row
    violations: Sequence[Row]


@dataclass(frozen=True)
class Window:
    intervals: Sequence[Scheduled]
    next_start: datetime | None  # of the first that there was no room for


def read_window(
    connection: sa.Connection, fleet: str, span: Span, most: int, unit: str | None = None
) -> Window:
    """The first `most` intervals that overlap `span`: commitments, and else the current advice."""
    plan_id = read_head(connection, fleet).plan_run_id
    minutes = connection.scalar(sa.select(tables.run.c.interval_minutes).filter_by(id=plan_id))
    length = timedelta(minutes=minutes or 0)
    first = running_start(connection, fleet, span.start)
    is_committed = (_committed.fleet == fleet) & STANDS & (_committed.interval_start >= first)
    is_advised = (_advice.run_id == plan_id) & (_advice.interval_start > span.start - length)
    starts = sorted(
        _starts(connection, _committed.interval_start, is_committed, span.end, most + 1)
        | _starts(connection, _advice.interval_start, is_advised, span.end, most + 1)
    )
    next_start = starts[most] if len(starts) > most else None
    end = next_start or span.end
    latest = read_commitments(connection, fleet, first, end, None if unit is None else [unit])
    commitments = {part.start: part for part in latest if part.start >= first}
    is_advised &= _advice.interval_start < end
    is_advised &= sa.true() if unit is None else _advice.unit == unit
    parts = _read_advice(connection, is_advised, length) | commitments
    results = _of_setters(connection, tables.interval_result, parts)
    violations = _of_setters(connection, tables.violation, parts)
    intervals = [
        Scheduled(part, start in commitments, results[start][0], violations[start])
        for start, part in sorted(parts.items())
        if results[start]
    ]
    return Window(intervals, next_start)


def _starts(
    connection: sa.Connection,
    start: sa.ColumnElement[datetime],
    where: sa.ColumnElement[bool],
    end: datetime,
    most: int,
) -> set[datetime]:
    query = sa.select(start).where(where, start < end).distinct()
    return set(connection.scalars(query.order_by(start).limit(most)))


def _read_advice(
    connection: sa.Connection, where: sa.ColumnElement[bool], length: timedelta
) -> dict[datetime, Commitment]:
    by_start: defaultdict[datetime, list[Any]] = defaultdict(list)
    for row in connection.execute(sa.select(tables.advice).where(where)):
        by_start[row.interval_start].append(row)
    return {
        start: Commitment(
            start,
            length,
            {row.unit: row.setpoint_mw for row in rows},
            rows[0].run_id,
            statuses={
                row.unit: UnitStatus(row.setpoint_mw > 0 if row.online is None else row.online)
                for row in rows
            },
            stored_mwh={row.unit: row.stored_mwh for row in rows if row.stored_mwh is not None},
        )
        for start, rows in by_start.items()
    }


def _of_setters(
    connection: sa.Connection, table: sa.Table, parts: Mapping[datetime, Commitment]
) -> defaultdict[datetime, list[Row]]:
    """Each interval's rows from the run that set it, without reading what else the run advised."""
    starts: defaultdict[int, list[datetime]] = defaultdict(list)
    for start, part in parts.items():
        starts[part.run_id].append(start)
    ranges = [
        (table.c.run_id == run_id) & table.c.interval_start.between(min(times), max(times))
        for run_id, times in starts.items()
    ]
    by_start: defaultdict[datetime, list[Row]] = defaultdict(list)
    for k in range(0, len(ranges), _RUNS_AT_ONCE):
        query = sa.select(table).where(sa.or_(*ranges[k : k + _RUNS_AT_ONCE]))
        for row in connection.execute(query).mappings():
            if (setter := parts.get(row["interval_start"])) and setter.run_id == row["run_id"]:
                by_start[setter.start].append(row)
    return by_start


def read_runs(connection: sa.Connection, fleet: str, before: int | None, most: int) -> list[Row]:
    """Newest first, from just below the id `before`."""
    query = sa.select(tables.run).filter_by(fleet=fleet)
    if before is not None:
        query = query.where(tables.run.c.id < sa.literal(before, sa.BigInteger))
    return list(connection.execute(query.order_by(tables.run.c.id.desc()).limit(most)).mappings())
