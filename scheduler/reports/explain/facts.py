"""What is on record of one member in one interval."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from scheduler.domain.calendar.times import local
from scheduler.domain.cases.run_keys import FOR_EVER_HOURS
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet, Member
from scheduler.domain.records.inputs import Commitment, Span
from scheduler.domain.records.runs import (
    BusPrice,
    IntervalPrice,
    IntervalResult,
    LineFlow,
    RecordedViolation,
    ScheduleRow,
)
from scheduler.domain.validation import find_name
from scheduler.reports.explain.advised import advised_limit
from scheduler.reports.wording import Clockface
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.problems import StoredProblem, read_problem
from scheduler.store.runs.run_rows import RunRows
from scheduler.store.runs.schedules import (
    last_committed,
    next_committed,
    read_commitments,
    read_head,
)
from solvers.problem.arrays import Floats
from solvers.problem.verdict import TOLERANCE_MW


@dataclass(frozen=True, eq=False)
class Facts:
    """Of the run that set the interval. Once that is pruned, only its commitments are left."""

    rows: RunRows
    fleet: Fleet
    keys: Member
    span: Span
    results: list[IntervalResult]  # of each interval, as is the trajectory
    trajectory: list[ScheduleRow]
    commitment: Commitment | None  # with this member alone
    problem: StoredProblem | None
    clock: Clockface

    @property
    def t(self) -> int:
        return (self.span.start - self.rows.run.horizon_start) // self.rows.run.interval

    @property
    def hours(self) -> float:
        return self.rows.run.interval / timedelta(hours=1)

    @property
    def row(self) -> ScheduleRow:
        return self.trajectory[self.t]

    @property
    def mw(self) -> float:
        return self.row.setpoint_mw

    @property
    def result(self) -> IntervalResult:
        return self.results[self.t]

    @cached_property
    def limit(self) -> str | None:
        """A word of `limited_by`."""
        if self.commitment:
            return self.commitment.limited_by[self.keys.name]
        if self.problem is None:
            return None
        word = advised_limit(self.keys, self.problem.case, self.trajectory, self.t)
        pins_mw = self.posed("pinned_mw")
        is_at_pin = pins_mw and abs(pins_mw[self.t] - self.mw) <= TOLERANCE_MW
        return "pin" if is_at_pin and word != "outage" else word

    @cached_property
    def since(self) -> datetime | None:
        """When it came on or went off; None if that is too long ago to matter."""
        if self.commitment:
            return self.commitment.statuses[self.keys.name].since
        for t in range(self.t, 0, -1):
            if self.trajectory[t - 1].online != self.row.online:
                return self.trajectory[t].interval_start
        start = self.rows.run.horizon_start
        on_hours = self.posed("initially_on_hours")
        off_hours = self.posed("initially_off_hours")
        hours, other = (on_hours, off_hours) if self.row.online else (off_hours, on_hours)
        if hours is not None:
            return start - timedelta(hours=hours) if hours < FOR_EVER_HOURS else None
        initial_mw = self.posed("initial_mw") if self.posed("initially") is None else None
        has_changed = other is not None or (
            initial_mw is not None and (initial_mw > 0) != self.row.online
        )
        return start if has_changed else None

    def posed(self, key: str, name: str | None = None) -> Any:
        """A key that the run's problem adds to a member, if the problem is still stored."""
        members = self.problem.case["members"] if self.problem else {}
        return members.get(name or self.keys.name, {}).get(key)

    @property
    def has_just_switched(self) -> bool:
        """Whether it starts or stops in this very interval."""
        return self.since is not None and self.since >= self.span.start

    @cached_property
    def everyone(self) -> dict[str, ScheduleRow]:
        return self.rows.at(self.span.start)

    @cached_property
    def violations(self) -> list[RecordedViolation]:
        return self.rows.records(
            RecordedViolation, interval_start=self.span.start, unit=self.keys.name
        )

    @cached_property
    def binding_lines(self) -> list[LineFlow]:
        """The dearest first."""
        flows = self.rows.records(LineFlow, interval_start=self.span.start)
        return sorted((f for f in flows if f.shadow_price), key=lambda f: -(f.shadow_price or 0))

    @cached_property
    def power_prices(self) -> Floats:
        """In each interval, at the member's bus; NaN where there is none on record."""
        if self.fleet.network is None:
            return np.array([row.price for row in self.results], dtype=np.float64)
        at_bus = {p.interval_start: p.price for p in self.rows.records(BusPrice, bus=self.keys.bus)}
        return np.array([at_bus.get(row.interval_start) for row in self.results], dtype=np.float64)

    @property
    def price(self) -> float | None:
        return None if np.isnan(price := self.power_prices[self.t]) else float(price)

    def named_price(self, name: str) -> Floats:
        """That of a fuel, of CO2 or of a market, in each interval."""
        return np.array([row.price for row in self.rows.records(IntervalPrice, name=name)])


def gather(
    connection: Connection, settings: Settings, name: str, now: datetime, at: datetime | None
) -> Facts:
    fleet_name = settings.fleet.name
    zone = settings.fleet.zone
    moment = at or _nearest_committed(connection, fleet_name, now)
    held = last_committed(connection, fleet_name, moment)
    committed = []
    if held and moment < held.end:
        committed = read_commitments(connection, fleet_name, held.start, held.end, [name])
    run_id = committed[0].run_id if committed else read_head(connection, fleet_name).plan_run_id
    if not committed:
        find_name(name, load_fleet(connection, fleet_name).fleet.member_names)
    missing = InputError(f"nothing is committed or advised for {name!r} at {local(moment, zone)}")
    if run_id is None:
        raise missing
    rows = RunRows(connection, fleet_name, run_id)
    run = rows.run
    results = rows.records(IntervalResult)
    trajectory = rows.of_member(name, [row.interval_start for row in results])
    t = (moment - run.horizon_start) // run.interval
    if not 0 <= t < len(trajectory) or (trajectory[t].committed and not committed):
        raise missing
    fleet = load_fleet(connection, fleet_name, run.fleet_version).fleet
    start = trajectory[t].interval_start
    return Facts(
        rows=rows,
        fleet=fleet,
        keys=fleet.members[fleet.member_names.index(name)],
        span=Span(start, start + run.interval),
        results=results,
        trajectory=trajectory,
        commitment=committed[0] if committed else None,
        problem=read_problem(connection, run_id),
        clock=Clockface(start, zone),
    )


def _nearest_committed(connection: Connection, fleet: str, now: datetime) -> datetime:
    """The running interval, or the next that is committed, or the last."""
    last = last_committed(connection, fleet, now)
    if last and now < last.end:
        return now
    return next_committed(connection, fleet, now) or (last.start if last else now)
