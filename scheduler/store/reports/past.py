"""What was committed and metered in a span, read in a time that does not grow with the history.

A day of 1,000 units has 288,000 setpoints, so rows come as columns and times as seconds.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import IntEnum
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sqlalchemy as sa

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.records.coverage import Coverage, Period
from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.inputs import Span
from scheduler.domain.records.runs import IntervalPrice, IntervalResult, RecordedViolation
from scheduler.store.engine.indexes import by_index
from scheduler.store.engine.sqltime import Instant, Seconds, instant
from scheduler.store.inputs.feeds import as_number
from scheduler.store.runs.schedules import last_committed, next_committed, running_start
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS, select_fields, starts_within
from solvers.problem.arrays import Floats

_c = tables.commitment.c
_run = tables.run.c
_ROWS_AT_ONCE = 5000
_RUNS_AT_ONCE = 500
_Record = TypeVar("_Record", bound=IntervalResult | IntervalPrice | UnitEvent | RecordedViolation)


class State(IntEnum):
    OFF = 0
    ON = 1
    OUT = 2


class Orders(NamedTuple):
    """What one revision tells each member, as columns."""

    names: Sequence[str]
    setpoint_mw: Sequence[float]
    state: Sequence[int]
    stored_mwh: Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Settled:
    """The latest revision of a commitment, and what its run recorded of that interval."""

    start: datetime
    end: datetime
    run_id: int
    fleet_version: int
    orders: Orders
    result: IntervalResult
    prices: Sequence[IntervalPrice]
    events: Sequence[UnitEvent]
    violations: Sequence[RecordedViolation]


class Metered(NamedTuple):
    """Readings of output, in no order. One that is no number is NaN."""

    names: Sequence[str]
    seconds: Floats  # since 1970
    output_mw: Floats
    ids: Floats  # of two readings at one time, the higher was written later


def read_settled(connection: sa.Connection, fleet: str, span: Span) -> list[Settled]:
    """The commitments that overlap `span`, in time order."""
    with by_index(connection):
        first = running_start(connection, fleet, span.start)
        orders = _read_orders(connection, fleet, Span(first, span.end))
        columns = _run.id, _run.horizon_start, _run.interval_minutes, _run.fleet_version
        runs = {
            run.id: run
            for ids in _batches({run_id for run_id, _ in orders.values()})
            for run in connection.execute(sa.select(*columns).where(_run.id.in_(ids)))
        }
        setters = {start: runs[run_id] for start, (run_id, _) in orders.items()}
        results = _of_setters(connection, setters, IntervalResult, tables.interval_result)
        prices = _of_setters(connection, setters, IntervalPrice, tables.interval_price)
        events = _of_setters(connection, setters, UnitEvent, tables.unit_event)
        violations = _of_setters(connection, setters, RecordedViolation, tables.violation)
    return [
        Settled(
            start=start,
            end=start + timedelta(minutes=runs[run_id].interval_minutes),
            run_id=run_id,
            fleet_version=runs[run_id].fleet_version,
            orders=latest,
            result=results[start][0],
            prices=prices[start],
            events=events[start],
            violations=violations[start],
        )
        for start, (run_id, latest) in sorted(orders.items())
        if results[start]
    ]


def _read_orders(
    connection: sa.Connection, fleet: str, span: Span
) -> dict[datetime, tuple[int, Orders]]:
    """The latest revision is that of the newest run. Before schema 0003, `online` is NULL."""
    state = sa.case(
        (_c.limited_by == "outage", int(State.OUT)),
        (_c.online == sa.false(), int(State.OFF)),
        else_=int(State.ON),
    )
    query = sa.select(
        Seconds(_c.interval_start), _c.run_id, _c.unit, _c.setpoint_mw, state, _c.stored_mwh
    ).where(_c.fleet == fleet, *starts_within(tables.commitment, span.start, span.end), STANDS)
    revisions: defaultdict[tuple[float, int], list[Any]] = defaultdict(list)
    for rows in _fetched(connection.execute(query)):
        for key, group in groupby(rows, itemgetter(0, 1)):
            revisions[key] += group
    return {
        EPOCH + timedelta(seconds=seconds): (run_id, Orders(*list(zip(*rows, strict=True))[2:]))
        for (seconds, run_id), rows in sorted(revisions.items())
    }


def _fetched(result: sa.CursorResult[*tuple[Any, ...]]) -> Iterator[Sequence[tuple[Any, ...]]]:
    """The driver's own tuples of text and numbers, in batches. Making rows doubles the time."""
    with result:
        while rows := result.cursor.fetchmany(_ROWS_AT_ONCE):
            yield rows


def _batches(ids: Collection[int]) -> Iterator[list[int]]:
    """MariaDB turns a list of a thousand into a table, and then plans less predictably."""
    listed = sorted(ids)
    return (listed[k : k + _RUNS_AT_ONCE] for k in range(0, len(listed), _RUNS_AT_ONCE))


def _of_setters(
    connection: sa.Connection,
    setters: dict[datetime, Any],
    kind: Callable[..., _Record],
    table: sa.Table,
) -> dict[datetime, list[_Record]]:
    """Each interval's rows from the run that set it, without wading through that run's advice."""
    c = table.c
    query = select_fields(kind, table).add_columns(c.run_id)
    is_first = (_run.id == c.run_id) & (_run.horizon_start == c.interval_start)
    leading = {run.id for start, run in setters.items() if start == run.horizon_start}
    queries = [
        query.join_from(tables.run, table, is_first).where(_run.id.in_(ids), c.run_id.in_(ids))
        for ids in _batches(leading)
    ]
    if later := {start: run.id for start, run in setters.items() if start != run.horizon_start}:
        is_later = c.interval_start.between(min(later), max(later))
        queries += [query.where(c.run_id.in_(ids), is_later) for ids in _batches({*later.values()})]
    by_start: dict[datetime, list[_Record]] = {start: [] for start in setters}
    for query in queries:
        read: defaultdict[datetime, list[_Record]] = defaultdict(list)
        for *values, run_id in connection.execute(query):
            record = kind(*values)
            if (run := setters.get(record.interval_start)) and run.id == run_id:
                read[record.interval_start].append(record)
        by_start |= read
    return by_start


def read_neighbours(
    connection: sa.Connection, fleet: str, span: Span
) -> tuple[Span | None, Span | None]:
    """The last commitment that starts before `span`, and the first that starts after it."""
    with by_index(connection):
        before = last_committed(connection, fleet, span.start - timedelta.resolution)
        following = next_committed(connection, fleet, span.end)
        return before, last_committed(connection, fleet, following) if following else None


def read_coverage(connection: sa.Connection, fleet: str, since: datetime) -> Coverage:
    """From the last commitment that starts by a time."""
    with by_index(connection):
        first = (last_committed(connection, fleet, since) or Span(since, since)).start
    setters = (
        sa.select(_c.interval_start, sa.func.max(_c.run_id).label("run_id"))
        .where(_c.fleet == fleet, _c.interval_start >= first, STANDS)
        .group_by(_c.interval_start)
        .subquery()
    )
    minutes = sa.select(_run.interval_minutes).where(_run.id == setters.c.run_id).scalar_subquery()
    rows = connection.execute(sa.select(setters.c.interval_start, minutes))
    lengths = {start: timedelta(minutes=count) for start, count in rows}
    return Coverage().including(Period(t, t + length, length) for t, length in lengths.items())


def read_off_since(
    connection: sa.Connection, fleet: str, starts: Collection[datetime], units: Collection[str]
) -> dict[tuple[datetime, str], datetime | None]:
    """By a commitment's start and a unit: since when it was as that commitment has it."""
    query = sa.select(_c.interval_start, _c.unit, _c.status_since).where(
        _c.fleet == fleet, _c.interval_start.in_(starts), _c.unit.in_(units), STANDS
    )
    rows = connection.execute(query.order_by(_c.revision))
    return {(start, unit): since for start, unit, since in rows}


def read_metered(connection: sa.Connection, fleet: str, span: Span) -> Iterator[Metered]:
    """In batches. A row that gives only a store's energy is no reading of output."""
    c = tables.telemetry.c
    query = sa.select(c.unit, Seconds(c.measured_at), c.output_mw, c.id).where(
        c.fleet == fleet,
        Instant(c.measured_at) >= instant(span.start),
        Instant(c.measured_at) < instant(span.end),
        c.output_mw.is_not(None),
    )
    with by_index(connection):
        batches = _fetched(connection.execute(query))
    for rows in batches:
        names, seconds, mw, ids = zip(*rows, strict=True)
        columns = seconds, list(map(as_number, mw)), ids
        yield Metered(names, *(np.array(column, dtype=np.float64) for column in columns))
