"""The state of a fleet's dispatch, as `status` and the metrics show it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import TypeVar

import sqlalchemy as sa

from scheduler.domain.calendar.times import floor_to
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.coverage import Coverage, Period
from scheduler.domain.records.events import Trip, UnitEvent, UnitStatus
from scheduler.domain.records.inputs import Commitment, Notice, Setpoints
from scheduler.domain.records.runs import IntervalPrice, IntervalResult, LineFlow, RecordedViolation
from scheduler.domain.validation import natural_order
from scheduler.store.engine.indexes import by_index
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.events import read_events
from scheduler.store.runs.schedules import read_advised, read_commitments, read_head
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnySelect, select_fields

LATELY = timedelta(hours=24)
_RECENT_RUNS = 10
_RUNS_FOR_TRIPS = 2000  # several times what a day of five-minute cycles makes
_Record = TypeVar("_Record")
_run = tables.run.c
_bus = tables.bus_price.c
PRICE_RANGES: AnySelect = sa.select(
    _bus.interval_start, sa.func.min(_bus.price), sa.func.max(_bus.price)
).group_by(_bus.run_id, _bus.interval_start)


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
    horizon_start: datetime


@dataclass(frozen=True)
class PriceRange:
    interval_start: datetime
    lowest: float | None
    highest: float | None


@dataclass(frozen=True)
class Interval:
    committed: bool
    end: datetime
    setpoints_mw: Setpoints
    result: IntervalResult
    violations: Sequence[RecordedViolation]
    stored_mwh: Mapping[str, float]  # at its end
    prices: Sequence[IntervalPrice]
    limited_by: Mapping[str, str | None] = field(default_factory=dict)
    statuses: Mapping[str, UnitStatus] = field(default_factory=dict)  # if it is committed
    binding_lines: Sequence[LineFlow] = ()
    bus_prices: PriceRange | None = None

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)

    @property
    def start(self) -> datetime:
        return self.result.interval_start


@dataclass(frozen=True, eq=False)
class Overview:
    plan: Run | None = None  # the run whose advice is current; a withdrawal can leave none
    intervals: Sequence[Interval] = ()  # committed or advised, in time order
    notices: Sequence[Notice] = ()
    recent_runs: Sequence[Run] = ()  # newest first
    fleet: Fleet | None = None  # the plan's version, or else the latest
    events: Sequence[UnitEvent] = ()
    trips: Sequence[tuple[datetime, Notice]] = ()  # lately, and when each was seen; oldest first

    @cached_property
    def switchable(self) -> list[str]:
        return [unit.name for unit in self.fleet.units if unit.switchable] if self.fleet else []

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
        if not self.intervals:
            return None
        last = self.intervals[-1]
        interval = (
            timedelta(minutes=self.plan.interval_minutes) if self.plan else last.end - last.start
        )
        until = self.coverage.until(floor_to(now, interval) + interval)
        return next((i for i in self.intervals if i.committed and i.end == until), None)

    def beyond_gap(self, now: datetime) -> list[Interval]:
        """Commitments made ahead of their time, as by `run --once --now`."""
        latest = self.latest(now)
        return [i for i in self.intervals if i.committed and (not latest or i.start >= latest.end)]

    def ahead(self, now: datetime) -> list[Interval]:
        """The running interval, and the later ones."""
        return [interval for interval in self.intervals if interval.end > now]

    def coming_events(self, now: datetime) -> list[UnitEvent]:
        return [event for event in self.events if event.interval_start >= now]

    def committed_at(self, moment: datetime) -> Interval | None:
        return next((i for i in self.intervals if i.committed and i.start <= moment < i.end), None)


def read_overview(connection: sa.Connection, fleet: str, since: datetime) -> Overview:
    """From the commitment in force at `since`, or the last one if that is earlier."""
    with by_index(connection):
        runs = select_fields(Run, tables.run).filter_by(fleet=fleet)
        newest = runs.order_by(_run.id.desc()).limit(_RECENT_RUNS)
        recent = [Run(*row) for row in connection.execute(newest)]
        plan = None
        if (plan_id := read_head(connection, fleet).plan_run_id) is not None:
            plan = Run(*connection.execute(runs.filter_by(id=plan_id)).one())
        if not (intervals := _read_intervals(connection, fleet, plan, since)) and plan is None:
            return Overview(recent_runs=recent)
        notices = select_fields(Notice, tables.notice).filter_by(run_id=plan_id)
        notices = notices.order_by(tables.notice.c.id)
        return Overview(
            plan=plan,
            intervals=intervals,
            notices=[Notice(*row) for row in connection.execute(notices)] if plan else (),
            recent_runs=recent,
            fleet=load_fleet(connection, fleet, plan.fleet_version if plan else None).fleet,
            events=read_events(connection, fleet, since),
            trips=_read_trips(connection, fleet, since - LATELY),
        )


def _read_trips(
    connection: sa.Connection, fleet: str, since: datetime
) -> list[tuple[datetime, Notice]]:
    c = tables.notice.c
    newest = sa.select(_run.id, _run.started_at).filter_by(fleet=fleet).order_by(_run.id.desc())
    runs = newest.limit(_RUNS_FOR_TRIPS).subquery()
    lately = sa.select(sa.func.min(runs.c.id)).where(runs.c.started_at >= since)
    if (first_id := connection.scalar(lately)) is None:
        return []
    query = (
        select_fields(Notice, tables.notice)
        .add_columns(_run.started_at)
        .join_from(tables.notice, tables.run, _run.id == c.run_id)
        .where(
            c.run_id >= first_id, _run.id >= first_id, _run.fleet == fleet, c.kind.in_(list(Trip))
        )
    )
    return [(at, Notice(*notice)) for *notice, at in connection.execute(query.order_by(c.run_id))]


def _read_intervals(
    connection: sa.Connection, fleet: str, plan: Run | None, since: datetime
) -> list[Interval]:
    parts = {c.start: c for c in read_commitments(connection, fleet, since)}
    committed = set(parts)
    if plan:
        length = timedelta(minutes=plan.interval_minutes)
        levels = read_advised(connection, plan.id, "stored_mwh")
        for start, setpoints in read_advised(connection, plan.id).items():
            stored_mwh = levels.get(start, {})
            advised = Commitment(start, length, setpoints, plan.id, stored_mwh=stored_mwh)
            parts.setdefault(start, advised)

    def of_runs(
        record: Callable[..., _Record], table: sa.Table, query: AnySelect | None = None
    ) -> dict[datetime, list[_Record]]:
        """Each interval's rows from the run that set it."""
        query = select_fields(record, table) if query is None else query
        is_setter = table.c.run_id.in_({part.run_id for part in parts.values()})
        by_start: dict[datetime, list[_Record]] = {start: [] for start in parts}
        for row in connection.execute(query.add_columns(table.c.run_id).where(is_setter)):
            if row.interval_start in parts and parts[row.interval_start].run_id == row.run_id:
                by_start[row.interval_start].append(record(*list(row)[:-1]))
        return by_start

    results = of_runs(IntervalResult, tables.interval_result)
    violations = of_runs(RecordedViolation, tables.violation)
    prices = of_runs(IntervalPrice, tables.interval_price)
    binding = select_fields(LineFlow, tables.line_flow).where(tables.line_flow.c.shadow_price > 0)
    lines = of_runs(LineFlow, tables.line_flow, binding)
    ranges = of_runs(PriceRange, tables.bus_price, PRICE_RANGES)
    return [
        Interval(
            committed=t in committed,
            end=part.end,
            setpoints_mw=_by_name(part.setpoints_mw),
            limited_by=part.limited_by,
            result=results[t][0],
            violations=violations[t],
            statuses={n: status for n, status in part.statuses.items() if n in part.setpoints_mw},
            stored_mwh=_by_name(part.stored_mwh),
            prices=prices[t],
            binding_lines=lines[t],
            bus_prices=next(iter(ranges[t]), None),
        )
        for t, part in sorted(parts.items())
        if results[t]
    ]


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
