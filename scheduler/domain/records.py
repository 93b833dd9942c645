"""The values that pass between the store and planning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum

from scheduler.domain.fleet import Fleet
from scheduler.domain.measures import is_usable
from solvers.problem.arrays import Floats

Setpoints = Mapping[str, float]  # MW by unit name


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
    unit: str
    starts_at: datetime
    ends_at: datetime | None = None
    min_mw: float | None = None
    max_mw: float | None = None

    @property
    def fault(self) -> str | None:
        for key, mw in (("min_mw", self.min_mw), ("max_mw", self.max_mw)):
            if mw is not None and not is_usable(mw):
                return f"{key} is {mw:g}"
        if self.ends_at is not None and self.ends_at < self.starts_at:
            return "it ends before it starts"
        return None


@dataclass(frozen=True)
class Reading:
    measured_at: datetime
    output_mw: float | None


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

    @property
    def end(self) -> datetime:
        return self.start + self.length


@dataclass(frozen=True, eq=False)
class Advice:
    """The uncommitted part of the latest plan, and what its search left to start the next."""

    setpoints_mw: Mapping[datetime, Setpoints] = field(default_factory=dict)
    price: Mapping[datetime, float] = field(default_factory=dict)
    population: Mapping[str, Floats] = field(default_factory=dict)  # a column for each unit


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that planning knows."""

    fleet: Fleet
    forecast: Mapping[datetime, Forecast]
    availability: Sequence[Availability] = ()  # from the oldest issue to the newest
    telemetry: Mapping[str, Reading] = field(default_factory=dict)  # fresh, and each unit's newest
    commitments: Sequence[Commitment] = ()  # the latest few, in time order
    advice: Advice = field(default_factory=Advice)
    measured_origins: Setpoints = field(default_factory=dict)  # of the commitment being revised
    notices: Sequence["Notice"] = ()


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


@dataclass(frozen=True)
class Span:
    start: datetime
    end: datetime
