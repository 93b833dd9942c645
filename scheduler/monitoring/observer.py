"""The view of the database that metrics, health and the page answer from.

Requests never wait for the database, and a standby sees what the active daemon sees.
"""

import threading
import time
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from scheduler.cycles.forecasts import ForecastSource
from scheduler.domain.measures import is_usable
from scheduler.domain.times import Clock, floor_to, iso
from scheduler.planning.demand import forecast_demand
from scheduler.settings import Settings
from scheduler.store.database import Connection, Database, DatabaseError
from scheduler.store.overview import Overview, read_overview
from scheduler.store.totals import Totals, read_totals

_PAST_INTERVALS = 6
_FORECAST_SECONDS = 5.0  # between readings of the forecast
_ANSWER_SECONDS = 15.0  # a database that has been silent this long does not answer


@dataclass(frozen=True)
class View:
    overview: Overview = field(default_factory=Overview)
    totals: Totals | None = None  # None until the database has been read
    running: datetime | None = None
    forecast_issued_at: datetime | None = None  # of the newest row in the horizon
    forecast_until: datetime | None = None


class Observer:
    def __init__(
        self, database: Database, settings: Settings, forecasts: ForecastSource, clock: Clock
    ) -> None:
        self._database, self._settings, self._forecasts = database, settings, forecasts
        self.clock, self.view = clock, View()
        self._lock, self._beat_at = threading.Lock(), time.monotonic()
        self._answered_at = self._forecast_at = -float("inf")

    def beat(self) -> None:
        """Called by the dispatch loop, to show that it is alive."""
        self._beat_at = time.monotonic()

    @property
    def database_answers(self) -> bool:
        return time.monotonic() - self._answered_at < _ANSWER_SECONDS

    def why_not_alive(self) -> str | None:
        silent = time.monotonic() - self._beat_at
        is_stuck = silent > self._settings.http.stuck_seconds
        return f"the dispatch loop has been silent for {silent:.0f} s" if is_stuck else None

    def why_not_ready(self) -> str | None:
        now = self.clock()
        if not self.database_answers:
            return "the database does not answer"
        if self.view.overview.committed_at(now) is None:
            running = floor_to(now, self._settings.schedule.interval)
            return f"the running interval, {iso(running)}, is not committed"
        return None

    def refresh(self) -> None:
        with self._lock:
            try:
                with self._database.reading() as connection:
                    self.view = self._read(connection, self.view)
            except DatabaseError:
                self._answered_at = -float("inf")
                raise
            self._answered_at = time.monotonic()

    def _read(self, connection: Connection, view: View) -> View:
        name, interval = self._settings.fleet.name, self._settings.schedule.interval
        running = floor_to(self.clock(), interval)
        totals = read_totals(connection, name, view.totals or Totals())
        is_new = (totals, running) != (view.totals, view.running)
        if is_new:
            overview = read_overview(connection, name, running - _PAST_INTERVALS * interval)
            view = replace(view, overview=overview, totals=totals, running=running)
        if is_new or time.monotonic() - self._forecast_at > _FORECAST_SECONDS:
            view, self._forecast_at = (
                self._with_forecast(connection, view, running),
                time.monotonic(),
            )
        return view

    def _with_forecast(self, connection: Connection, view: View, running: datetime) -> View:
        schedule, max_hole = self._settings.schedule, self._settings.forecast.max_hole
        count = (timedelta(hours=schedule.horizon_hours) + schedule.lead) // schedule.interval + 2
        starts = [running + k * schedule.interval for k in range(count)]
        rows, _ = self._forecasts.read(connection, running - max_hole, starts[-1] + max_hole)
        covered = forecast_demand(rows, starts, schedule.interval, max_hole)
        if not covered and view.overview.committed_at(running):  # its forecast is no longer needed
            covered = forecast_demand(rows, starts[1:], schedule.interval, max_hole)
        issues = [
            row.issued_at for row in rows.values() if row.issued_at and is_usable(row.demand_mw)
        ]
        return replace(
            view,
            forecast_issued_at=max(issues, default=None),
            forecast_until=covered[-1].start + schedule.interval if covered else None,
        )
