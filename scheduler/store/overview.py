"""The state of a fleet's dispatch, as `status` and the metrics show it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, TypeVar

import sqlalchemy as sa

from scheduler.domain.coverage import Coverage, Period
from scheduler.domain.events import UnitEvent, UnitStatus
from scheduler.domain.records import Commitment, Notice, Setpoints
from scheduler.domain.runs import IntervalResult, RecordedViolation
from scheduler.domain.times import floor_to
from scheduler.domain.validation import natural_order
from scheduler.store import tables
from scheduler.store.events import read_events
from scheduler.store.fleets import load_fleet
from scheduler.store.schedules import (
    read_advised,
    read_commitments,
    read_head,
)

_RECENT_RUNS = 10
_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Run:
    id: int
    kind: str
    status: str
    method: str
    started_at: datetime
    published_at: datetime
    interval_minutes: int
    cost: float | None
    gap: float | None
    solve_seconds: float | None
    fallback: str | None
    fleet_version: int | None
    error: str | None


@dataclass(frozen=True)
class Interval:
    committed: bool
    end: datetime
    setpoints_mw: Setpoints
    limited_by: Mapping[str, str | None]
    result: IntervalResult
    violations: Sequence[RecordedViolation]
    statuses: Mapping[str, UnitStatus]  # if it is committed

    @property
    def start(self) -> datetime:
        return self.result.interval_start


@dataclass(frozen=True, eq=False)
class Overview:
    plan: Run | None = None  # the run whose advice is current
    intervals: Sequence[Interval] = ()  # committed or advised, in time order
    notices: Sequence[Notice] = ()
    recent_runs: Sequence[Run] = ()  # newest first
    switchable: Sequence[str] = ()  # the names of the units that are
    events: Sequence[UnitEvent] = ()

    @property
    def last_committed(self) -> Interval | None:
        return next((i for i in reversed(self.intervals) if i.committed), None)

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage().including(
            Period(i.start, i.end, i.end - i.start) for i in self.intervals if i.committed
        )

    def latest(self, now: datetime) -> Interval | None:
        """The last committed interval, short of any that lie beyond a gap still to come."""
        if self.plan is None:
            return None
        interval = timedelta(minutes=self.plan.interval_minutes)
        until = self.coverage.until(floor_to(now, interval) + interval)
        return next((i for i in self.intervals if i.committed and i.end == until), None)

    def beyond_gap(self, now: datetime) -> list[Interval]:
        """Commitments made ahead of their time, as by `run --once --now`."""
        latest = self.latest(now)
        return [i for i in self.intervals if i.committed and (not latest or i.start >= latest.end)]

    def coming_events(self, now: datetime) -> list[UnitEvent]:
        return [event for event in self.events if event.interval_start >= now]

    def committed_at(self, moment: datetime) -> Interval | None:
        return next((i for i in self.intervals if i.committed and i.start <= moment < i.end), None)


def _select(record: Any, table: sa.Table) -> sa.Select[Any]:
    return sa.select(*(table.c[field.name] for field in fields(record)))


def _all(
    connection: sa.Connection, record: Callable[..., _Record], query: sa.Select[Any]
) -> list[_Record]:
    return [record(*row) for row in connection.execute(query)]


def read_overview(connection: sa.Connection, fleet: str, since: datetime) -> Overview:
    """From the commitment in force at `since`, or the last one if that is earlier."""
    runs = _select(Run, tables.run).filter_by(fleet=fleet)
    recent = _all(connection, Run, runs.order_by(tables.run.c.id.desc()).limit(_RECENT_RUNS))
    if (plan_id := read_head(connection, fleet).plan_run_id) is None:
        return Overview(recent_runs=recent)
    plan = _all(connection, Run, runs.filter_by(id=plan_id))[0]
    units = load_fleet(connection, fleet, plan.fleet_version).fleet.units
    parts = {c.start: c for c in read_commitments(connection, fleet, since)}
    committed, length = set(parts), timedelta(minutes=plan.interval_minutes)
    for start, setpoints in read_advised(connection, plan_id).items():
        parts.setdefault(start, Commitment(start, length, setpoints, plan_id))

    def of_runs(record: Callable[..., _Record], table: sa.Table) -> dict[datetime, list[_Record]]:
        """Each interval's rows from the run that set it."""
        own = table.c.run_id.in_({part.run_id for part in parts.values()})
        query = _select(record, table).add_columns(table.c.run_id).where(own)
        found: dict[datetime, list[_Record]] = {start: [] for start in parts}
        for row in connection.execute(query):
            if row.interval_start in parts and parts[row.interval_start].run_id == row.run_id:
                found[row.interval_start].append(record(*list(row)[:-1]))
        return found

    results, violations = (
        of_runs(IntervalResult, tables.interval_result),
        of_runs(RecordedViolation, tables.violation),
    )
    return Overview(
        plan=plan,
        intervals=[
            Interval(
                t in committed,
                p.end,
                _by_name(p.setpoints_mw),
                p.limited_by,
                results[t][0],
                violations[t],
                p.statuses,
            )
            for t, p in sorted(parts.items())
            if results[t]
        ],
        notices=_all(connection, Notice, _select(Notice, tables.notice).filter_by(run_id=plan_id)),
        recent_runs=recent,
        switchable=[unit.name for unit in units if unit.switchable],
        events=read_events(connection, fleet, since),
    )


def status_of_commitment(connection: sa.Connection, fleet: str, moment: datetime) -> str | None:
    """That of the run which last set the interval running at `moment`."""
    for commitment in read_commitments(connection, fleet, moment, moment + timedelta.resolution):
        if commitment.start <= moment < commitment.end:
            query = sa.select(tables.run.c.status).filter_by(id=commitment.run_id)
            return str(connection.scalar(query))
    return None


def _by_name(setpoints_mw: Setpoints) -> Setpoints:
    """In the order that a person expects, with G2 before G10."""
    return {name: setpoints_mw[name] for name in sorted(setpoints_mw, key=natural_order)}
