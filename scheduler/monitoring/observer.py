"""The snapshot of the database that metrics and health answer from.

Those requests never wait for the database, and a standby sees what the active daemon sees.
"""

import threading
import time
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.domain.calendar.times import Clock, floor_to, iso
from scheduler.domain.measures import is_usable
from scheduler.domain.records.coverage import Period
from scheduler.monitoring.daemon_state import DaemonState, Role
from scheduler.monitoring.health import Health
from scheduler.planning.inputs.demand import forecast_demand
from scheduler.reports.status.attention import overdue_seconds
from scheduler.settings import Settings
from scheduler.store.engine.database import Database
from scheduler.store.reports.overview import Overview, read_overview
from scheduler.store.reports.totals import Totals, read_totals

_PAST_INTERVALS = 6
_FORECAST_SECONDS = 5.0  # between readings of the forecast, while nothing else changes


@dataclass(frozen=True)
class Snapshot:
    overview: Overview = field(default_factory=Overview)
    totals: Totals | None = None  # None until the database has been read
    running: datetime | None = None
    edition: int = 0


@dataclass(frozen=True)
class ForecastSnapshot:
    issued_at: datetime | None  # of the newest row in the horizon
    until: datetime | None


class Observer:
    def __init__(
        self, database: Database, settings: Settings, forecasts: ForecastSource, clock: Clock
    ) -> None:
        self._database = database
        self._settings = settings
        self._forecasts = forecasts
        self.clock = clock
        self.snapshot = Snapshot()
        self.health = Health(settings)
        self.forecast: ForecastSnapshot | None = None  # until it has been read
        self._lock = threading.Lock()
        self._forecast_for: Snapshot | None = None
        self._forecast_at = 0.0

    def overdue_seconds(self, now: datetime) -> float:
        return overdue_seconds(self._settings, self.first_open(now), now)

    def first_open(self, now: datetime) -> datetime:
        return self.snapshot.overview.coverage.first_open(now, self._settings.schedule.interval)

    def missed(self, now: datetime) -> list[Period]:
        totals = self.snapshot.totals or Totals()
        return totals.coverage.missed(now, self._settings.schedule.interval)

    def why_not_ready(self) -> str | None:
        now = self.clock()
        if fault := self.health.database_fault():
            return fault
        if self.snapshot.overview.committed_at(now) is None:
            return f"the running interval, {iso(self.first_open(now))}, is not committed"
        if self.overdue_seconds(now):
            return f"the commitment for {iso(self.first_open(now))} is overdue"
        return None

    def state(self, role: Role) -> DaemonState:
        snapshot = self.snapshot
        now = self.clock()
        interval = self._settings.schedule.interval
        return DaemonState(
            now=now,
            role=role,
            fault=self.health.database_fault() or self.health.why_not_alive(),
            can_read=self.health.can_read,
            first_open=self.first_open(now),
            overdue_seconds=self.overdue_seconds(now),
            missed=self.missed(now),
            since=(snapshot.running or floor_to(now, interval)) - _PAST_INTERVALS * interval,
            edition=snapshot.edition,
        )

    def refresh(self) -> None:
        name = self._settings.fleet.name
        interval = self._settings.schedule.interval
        with self._lock, self.health.reading(), self._database.reading() as connection:
            running = floor_to(self.clock(), interval)
            totals = read_totals(connection, name, self.snapshot.totals or Totals())
            if (totals, running) != (self.snapshot.totals, self.snapshot.running):
                overview = read_overview(connection, name, running - _PAST_INTERVALS * interval)
                self.snapshot = Snapshot(overview, totals, running, self.snapshot.edition + 1)

    def refresh_forecast(self) -> None:
        """Apart from `refresh`, since `forecast.query` may wait for another database."""
        snapshot = self.snapshot
        is_recent = time.monotonic() - self._forecast_at < _FORECAST_SECONDS
        if snapshot.running and not (snapshot is self._forecast_for and is_recent):
            self.forecast = self._read_forecast(snapshot.overview, snapshot.running)
            self._forecast_for = snapshot
            self._forecast_at = time.monotonic()

    def _read_forecast(self, overview: Overview, running: datetime) -> ForecastSnapshot:
        schedule = self._settings.schedule
        max_hole = self._settings.forecast.max_hole
        count = (timedelta(hours=schedule.horizon_hours) + schedule.lead) // schedule.interval + 2
        starts = [running + k * schedule.interval for k in range(count)]
        with self._database.reading() as connection:
            rows, _ = self._forecasts.read(connection, running - max_hole, starts[-1] + max_hole)
        covered = forecast_demand(rows, starts, schedule.interval, max_hole)
        if not covered and overview.committed_at(running):  # its forecast is no longer needed
            covered = forecast_demand(rows, starts[1:], schedule.interval, max_hole)
        issues = [
            row.issued_at for row in rows.values() if row.issued_at and is_usable(row.demand_mw)
        ]
        return ForecastSnapshot(
            issued_at=max(issues, default=None),
            until=covered[-1].start + schedule.interval if covered else None,
        )
