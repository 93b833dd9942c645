"""The values that pass between the store and planning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, tzinfo
from enum import StrEnum
from typing import Literal

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.measures import is_usable
from scheduler.domain.records.actions import Action
from scheduler.domain.records.events import UnitEvent, UnitStatus
from scheduler.domain.records.series import NamedRows
from solvers.problem.arrays import Floats

Setpoints = Mapping[str, float]  # MW by the name of a unit, store or tie
Limit = Literal["min_mw", "max_mw"]
LIMITS: tuple[Limit, Limit] = ("min_mw", "max_mw")
LINE_PREFIX = "line:"  # before the name of a line in `limited_by`


def line_spellings(names: Sequence[str]) -> dict[str, str]:
    """Each line by each way to name it. With the prefix, it can share its name with a member."""
    return {prefix + name: name for prefix in (LINE_PREFIX, "") for name in names}


class RunKind(StrEnum):
    ROLLING = "rolling"
    DAY_AHEAD = "day_ahead"
    FAST = "fast"


class RunStatus(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    DEGRADED = "degraded"
    FAILED = "failed"


@dataclass(frozen=True)
class Forecast:
    """The newest forecast for an interval, as written: the values may be unusable."""

    demand_mw: float | None
    reserve_mw: float | None = None
    issued_at: datetime | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Availability:
    unit: str  # or store, tie or line
    starts_at: datetime
    ends_at: datetime | None = None
    min_mw: float | None = None
    max_mw: float | None = None
    issued_at: datetime = EPOCH
    is_operators: bool = False  # a layer of its own, which no other row lifts
    counted_at: datetime | None = None  # in place of an `issued_at` that is in the future

    @property
    def issue(self) -> datetime:
        """What tells which of two rows is the newer."""
        return self.counted_at or self.issued_at

    def gives(self, limit: Limit) -> bool:
        """A row that gives neither limit lifts both, and so has its say on both."""
        return getattr(self, limit) is not None or (self.min_mw is None and self.max_mw is None)

    def is_usable_as(self, limit: Limit) -> bool:
        return (mw := getattr(self, limit)) is None or is_usable(mw)


@dataclass(frozen=True)
class Reading:
    measured_at: datetime
    output_mw: float | None
    stored_mwh: float | None = None


@dataclass(frozen=True)
class Level:
    """The energy in a store at a moment."""

    at: datetime
    mwh: float


@dataclass(frozen=True)
class Commitment:
    start: datetime
    length: timedelta
    setpoints_mw: Setpoints
    run_id: int = 0
    revision: int = 0
    limited_by: Mapping[str, str | None] = field(default_factory=dict)
    fleet_version: int | None = None
    replaced: Sequence[tuple[datetime, Setpoints]] = ()  # earlier revisions, and when each ended
    statuses: Mapping[str, UnitStatus] = field(default_factory=dict)
    stored_mwh: Mapping[str, float] = field(default_factory=dict)  # by store, at its end
    made_at: datetime | None = None  # its first revision
    last_action_id: int = 0  # the newest of the operators' that its run knew of

    @property
    def end(self) -> datetime:
        return self.start + self.length

    def orders(self, unit: str, absent_mw: float | None = None) -> list[tuple[datetime, float]]:
        """Each setpoint that has been in force for a unit, and from when.

        A revision that leaves it out counts as `absent_mw`, if that is given.
        """
        times = [self.start, *(max(ended, self.start) for ended, _ in self.replaced)]
        revisions = [*(setpoints for _, setpoints in self.replaced), self.setpoints_mw]
        in_force = {t: mw.get(unit, absent_mw) for t, mw in zip(times, revisions, strict=True)}
        return [(since, mw) for since, mw in in_force.items() if mw is not None]


@dataclass(frozen=True, eq=False)
class History:
    """What has happened to the units lately, and what limits them from here on."""

    commitments: Sequence[Commitment] = ()  # in time order; the oldest may leave units out
    availability: Sequence[Availability] = ()
    fresh_readings: Mapping[str, Sequence[Reading]] = field(default_factory=dict)  # newest first
    used_readings: Mapping[str, Sequence[Reading]] = field(default_factory=dict)  # by earlier runs
    fleets: Mapping[int | None, Fleet] = field(default_factory=dict)  # of the commitments
    inflow: NamedRows = field(default_factory=dict)
    line_availability: Sequence[Availability] = ()
    # Where each store's energy is counted from; failing that, its last commitment's `stored_mwh`.
    levels: Mapping[str, Level] = field(default_factory=dict)
    store_commitments: Sequence[Commitment] = ()  # from those levels up to `commitments`
    pins: Sequence[Action] = ()  # oldest first, with those that ended lately
    zone: tzinfo = UTC  # by whose clock a day of prices or inflow repeats

    def commitment_at(self, start: datetime) -> Commitment | None:
        return next((c for c in self.commitments if c.start == start), None)

    def commitment_before(self, start: datetime) -> Commitment | None:
        return next((c for c in reversed(self.commitments) if c.start < start), None)


@dataclass(frozen=True, eq=False)
class Advice:
    """The uncommitted part of the latest plan, and what its search left to start the next."""

    setpoints_mw: Mapping[datetime, Setpoints] = field(default_factory=dict)
    price: Mapping[datetime, float] = field(default_factory=dict)
    population: Mapping[str, Floats] = field(default_factory=dict)  # a column for each unit
    online: Mapping[datetime, Mapping[str, bool]] = field(default_factory=dict)
    events: Sequence[UnitEvent] = ()
    stored_mwh: Mapping[datetime, Mapping[str, float]] = field(default_factory=dict)
    aims_mwh: Mapping[str, float] = field(default_factory=dict)  # by store, if it was cut short


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that planning knows."""

    fleet: Fleet
    forecast: Mapping[datetime, Forecast]
    history: History = field(default_factory=History)
    advice: Advice = field(default_factory=Advice)
    planned_demand: Mapping[datetime, Forecast] = field(default_factory=dict)  # of those two
    notices: Sequence["Notice"] = ()
    prices: NamedRows = field(default_factory=dict)
    bus_demand: NamedRows = field(default_factory=dict)


@dataclass(frozen=True)
class Notice:
    """Something odd about a run's inputs, and what was done about it."""

    kind: str
    message: str
    interval_start: datetime | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Job:
    """Plan at most `count` intervals from `start`, commit the first `commits`, advise the rest."""

    kind: RunKind
    now: datetime
    start: datetime
    count: int
    commits: int
    day: date | None = None  # of a day-ahead plan
    fleet_version: int | None = None  # the latest unless given
    watch_from: datetime | None = None  # if its advice becomes current: the last committed start
    skips_ahead: bool = False  # whether the intervals before it are still to come, and not missed
    present: datetime | None = None  # the true time, where `now` may be a replay's or mistyped

    @property
    def least_count(self) -> int:
        """So many intervals must be planned, whatever is missing."""
        return max(self.commits, 1)


@dataclass(frozen=True)
class Span:
    start: datetime
    end: datetime

    @property
    def length(self) -> timedelta:
        return self.end - self.start
