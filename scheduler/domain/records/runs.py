"""What is stored of a run. The fields are the columns that docs/tables.md describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.inputs import Commitment, Notice, RunKind, RunStatus, Setpoints
from solvers.problem.arrays import Floats


@dataclass(frozen=True)
class RunSummary:
    fleet: str
    kind: RunKind
    started_at: datetime
    horizon_start: datetime
    interval_minutes: int
    seed: int
    status: RunStatus
    method: str
    committed_intervals: int = 0
    missed_intervals: int = 0
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    solve_seconds: float | None = None
    stop_reason: str | None = None
    fallback: str | None = None
    ramp_source: str | None = None
    fleet_version: int | None = None
    error: str | None = None
    last_action_id: int = 0

    @property
    def interval(self) -> timedelta:
        return timedelta(minutes=self.interval_minutes)


@dataclass(frozen=True)
class IntervalResult:
    interval_start: datetime
    demand_mw: float
    reserve_mw: float
    held_reserve_mw: float
    loss_mw: float
    cost: float
    price: float | None
    shortfall_mw: float
    surplus_mw: float
    demand_source: str
    # None in rows from before schema 0004.
    fuel_cost: float | None = None
    start_cost: float | None = None
    upkeep_cost: float | None = None
    co2_cost: float | None = None
    trade_cost: float | None = None
    co2_t: float | None = None
    curtailed_mw: float | None = None


@dataclass(frozen=True)
class IntervalPrice:
    interval_start: datetime
    name: str
    price: float
    source: str
    given_for: datetime | None  # the start of the row that it came from; None for the fleet's


@dataclass(frozen=True)
class LineFlow:
    interval_start: datetime
    line: str
    flow_mw: float
    max_mw: float | None  # None for no limit, and 0 out of service
    shadow_price: float | None


@dataclass(frozen=True)
class BusPrice:
    interval_start: datetime
    bus: str
    price: float | None


@dataclass(frozen=True)
class RecordedViolation:
    interval_start: datetime
    unit: str | None
    kind: str
    amount_mw: float


@dataclass(frozen=True)
class RecordedCondition:
    unit: str
    source: str
    output_mw: float | None
    measured_at: datetime | None  # of the fresh reading that the run had, if any
    measured_mw: float | None


@dataclass(frozen=True)
class InitialLevel:
    unit: str
    source: str
    stored_mwh: float  # as the run's setpoints take effect
    known_at: datetime  # the level that the next run counts from
    known_mwh: float
    aim_mwh: float | None  # in place of `final_mwh`, if the horizon was cut short


@dataclass(frozen=True, eq=False)
class Publication:
    """All that one transaction writes."""

    run: RunSummary
    commitments: Sequence[Commitment]
    advice: Mapping[datetime, Setpoints]
    online: Mapping[datetime, Mapping[str, bool]]
    stored_mwh: Mapping[datetime, Mapping[str, float]]
    events: Sequence[UnitEvent]
    results: Sequence[IntervalResult]
    prices: Sequence[IntervalPrice]
    flows: Sequence[LineFlow]
    bus_prices: Sequence[BusPrice]
    violations: Sequence[RecordedViolation]
    initial_conditions: Sequence[RecordedCondition]
    initial_levels: Sequence[InitialLevel]
    notices: Sequence[Notice]
    population: Mapping[str, Floats]
    follows_run_id: int | None  # the fleet's last run when the inputs were read
    inputs_digest: str | None  # None for a run that leaves the current advice as it is
    day: date | None  # of a day-ahead plan
    problem: bytes | None = None  # as `dispatch_problem` holds it


class ScheduleRow(NamedTuple):
    """A row of the views that users read."""

    interval_start: datetime
    unit: str
    setpoint_mw: float
    committed: bool
    online: bool
    stored_mwh: float | None
