"""The settings, their defaults and their checks. `files.config` reads them."""

import datetime
import re
from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)

from scheduler.domain.calendar.times import time_zone, zone_of_flag
from scheduler.domain.errors import InputError
from scheduler.domain.measures import Measure, Stamp
from scheduler.domain.validation import Location, Name, explain, key_path
from solvers.problem.dispatch import MAX_INTERVALS
from solvers.problem.options import Learner, Method, Options, Strategy

_DAY_MINUTES = 1440
_PRICE_WAIT_HOURS = 6
_LAST_HOUR = 23  # a wait that ended later could leave no cycle to plan the day
_Count = Annotated[int, Field(ge=1, lt=2**40)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DatabaseSettings(_Section):
    url: SecretStr = SecretStr("sqlite:///dispatchd.db")
    timeout_seconds: Annotated[int, Field(ge=1, le=3600)] = 10


class FleetSettings(_Section):
    name: Name = "main"
    timezone: str = "UTC"

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        return time_zone(name).key

    @property
    def zone(self) -> ZoneInfo:
        return time_zone(self.timezone)


class ScheduleSettings(_Section):
    interval_minutes: int = 60
    horizon_hours: Annotated[float, Field(gt=0, le=MAX_INTERVALS)] = 24
    lead_minutes: Annotated[float, Field(ge=0, le=_DAY_MINUTES)] = 5

    @field_validator("interval_minutes")
    @classmethod
    def _is_offered(cls, minutes: int) -> int:
        if minutes not in (5, 10, 15, 30, 60):
            raise ValueError("must be 5, 10, 15, 30 or 60")
        return minutes

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not 1 <= self.intervals <= MAX_INTERVALS:
            raise ValueError(
                f"horizon_hours makes {self.intervals:,} intervals; "
                f"a horizon has 1 to {MAX_INTERVALS:,}"
            )
        return self

    @property
    def interval(self) -> timedelta:
        return timedelta(minutes=self.interval_minutes)

    @property
    def intervals(self) -> int:
        return timedelta(hours=self.horizon_hours) // self.interval

    @property
    def lead(self) -> timedelta:
        return timedelta(minutes=self.lead_minutes)


class ForecastSettings(_Section):
    max_hole_hours: Annotated[float, Field(ge=0, le=168)] = 3
    query: str | None = None
    url: SecretStr | None = None
    timezone: str = "UTC"
    unit: Measure = Measure.MW
    stamp: Stamp = Stamp.START

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            zone_of_flag(name)
        except InputError as error:
            raise ValueError(str(error).removeprefix("--timezone: ")) from None
        return name

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        if self.query is None and self.url is not None:
            raise ValueError("url is of no use without a query")
        bound = set(re.findall(r"(?<![:\w\\]):([a-z]\w*)(?![:\w])", self.query or ":start :end"))
        if not {"start", "end"} <= bound:
            raise ValueError(
                "query must limit its rows by :start and :end; write a cast as CAST(:start AS ...)"
            )
        return self

    @property
    def max_hole(self) -> timedelta:
        return timedelta(hours=self.max_hole_hours)


class TelemetrySettings(_Section):
    max_age_minutes: Annotated[float, Field(ge=0, le=_DAY_MINUTES)] = 15
    tolerance_mw: Annotated[float, Field(ge=0)] = 1
    stored_tolerance_ratio: Annotated[float, Field(ge=0, le=1)] = 0.02
    start_grace_minutes: Annotated[float, Field(ge=0, le=_DAY_MINUTES)] = 15

    @property
    def start_grace(self) -> timedelta:
        return timedelta(minutes=self.start_grace_minutes)

    @property
    def max_age(self) -> timedelta:
        return timedelta(minutes=self.max_age_minutes)


class SolverSettings(_Section):
    method: Method = Options.method
    time_limit_seconds: Annotated[float, Field(gt=0, le=86_400)] | None = None
    grace_seconds: Annotated[float, Field(gt=0, le=86_400)] = 5
    seed: Annotated[int, Field(ge=0, lt=2**63)] = Options.seed
    refine: bool | None = None
    max_rounds: _Count | None = None
    gap_target: Annotated[float, Field(ge=0, le=1)] = Options.gap_target
    threads: _Count = Options.threads
    strategy: Strategy = Options.strategy
    variant: Annotated[int, Field(ge=1, le=3)] = Options.variant
    population: Annotated[int, Field(ge=3, le=10_000)] = Options.population
    iterations: _Count | None = None
    learner: Learner = Options.learner
    step_mw: Annotated[float, Field(ge=1e-6, le=1e7)] | None = None
    episodes: _Count | None = None
    noise: Annotated[float, Field(ge=0, le=1)] = Options.noise
    memory_limit_mb: Annotated[float, Field(gt=0)] = Options.memory_limit_mb
    min_saving_ratio: Annotated[float, Field(ge=0, le=1)] = Options.min_saving_ratio

    @property
    def options(self) -> Options:
        return Options(**self.model_dump(exclude={"grace_seconds"}))

    def as_flags(self) -> list[str]:
        """Those of `solve` that give these settings."""
        given = {"method": self.method, "seed": self.seed} | self.model_dump(
            exclude_defaults=True, exclude={"grace_seconds", "min_saving_ratio", "refine"}
        )
        refine = {None: [], True: ["--refine"], False: ["--no-refine"]}[self.refine]
        return [f"{_flag((key,))} {value}" for key, value in given.items()] + refine

    def with_flags(self, **flags: Any) -> Self:
        """These settings, overridden by the command-line flags that were given."""
        return self._overridden(flags, _flag)

    def with_keywords(self, **keywords: Any) -> Self:
        return self._overridden(keywords, key_path)

    def _overridden(self, values: dict[str, Any], where: Callable[[Location], str]) -> Self:
        given = {key: value for key, value in values.items() if value is not None}
        try:
            return self.model_validate({**self.model_dump(exclude_unset=True), **given})
        except ValidationError as error:
            raise explain(error, type(self), where) from None


def _flag(location: Location) -> str:
    return "--" + re.sub("_(seconds|mw|mb)$", "", str(location[0])).replace("_", "-")


class RedispatchSettings(_Section):
    poll_seconds: Annotated[float, Field(ge=0.1, le=3600)] = 0.5
    quiet_seconds: Annotated[float, Field(ge=0, le=5)] = 0.5


class DayAheadSettings(_Section):
    enabled: bool = True
    time: datetime.time = datetime.time(12)
    deadline: datetime.time | None = None

    @field_validator("time", "deadline")
    @classmethod
    def _is_local(cls, time: datetime.time | None) -> datetime.time | None:
        if time is not None and time.tzinfo is not None:
            raise ValueError('must be a time such as "12:00", which is read in the fleet\'s zone')
        return time

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.deadline is not None and self.deadline < self.time:
            raise ValueError(
                f"deadline ({self.deadline:%H:%M}) is before time ({self.time:%H:%M}); "
                "both are on the day before the one that is planned"
            )
        return self

    @property
    def waits_until(self) -> datetime.time:
        """For a price that is usually supplied."""
        if self.deadline is not None:
            return self.deadline
        hour = self.time.hour + _PRICE_WAIT_HOURS
        return self.time.replace(hour=hour) if hour < _LAST_HOUR else datetime.time(_LAST_HOUR)


class LeaseSettings(_Section):
    seconds: Annotated[float, Field(ge=2, le=3600)] = 15

    @property
    def length(self) -> timedelta:
        return timedelta(seconds=self.seconds)


class HistorySettings(_Section):
    keep_advice_days: Annotated[float, Field(ge=0, le=36_500)] = 7
    small_network_buses: Annotated[int, Field(ge=0)] = 300

    @property
    def keep_advice(self) -> timedelta:
        return timedelta(days=self.keep_advice_days)


class HttpSettings(_Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65_535)] = 9464
    stuck_seconds: Annotated[float, Field(gt=0)] = 120
    token: SecretStr | None = None

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not token.get_secret_value():
            raise ValueError("must not be empty; to serve without a token, leave the key out")
        if token is not None and not re.fullmatch(r"[!-~]+", token.get_secret_value()):
            raise ValueError("must be of ASCII letters, digits and signs, with no space")
        return token


class LogSettings(_Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "text"] = "auto"


class Settings(_Section):
    database: DatabaseSettings = DatabaseSettings()
    fleet: FleetSettings = FleetSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    forecast: ForecastSettings = ForecastSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    solver: SolverSettings = SolverSettings()
    redispatch: RedispatchSettings = RedispatchSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()
    lease: LeaseSettings = LeaseSettings()
    history: HistorySettings = HistorySettings()
    http: HttpSettings = HttpSettings()
    log: LogSettings = LogSettings()
