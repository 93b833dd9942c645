"""How a fleet stands, for someone who asks from outside the daemon."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from scheduler.cycles.lease import active_daemon
from scheduler.cycles.reading.limits import read_limits
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.limits import LimitKind, StandingLimit
from scheduler.reports.status.attention import (
    Attention,
    Circumstances,
    needs_attention,
    overdue_seconds,
)
from scheduler.reports.status.storage import store_states
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.fleets import latest_fleet
from scheduler.store.reports.overview import LATELY, Interval, Overview, read_overview
from scheduler.store.reports.past import read_coverage


@dataclass(frozen=True, eq=False)
class Status:
    settings: Settings
    now: datetime
    daemon: str | None  # the active one, by its process and host
    attention: Sequence[Attention]
    overview: Overview
    fleet: Fleet | None  # the latest version
    limits: Sequence[StandingLimit]  # within the horizon, without the forecasts of wind and sun

    @property
    def running(self) -> Interval | None:
        return self.overview.committed_at(self.now)

    @property
    def next(self) -> Interval | None:
        """Committed, or as yet advised."""
        return next((later for later in self.overview.intervals if later.start > self.now), None)

    @property
    def latest(self) -> Interval | None:
        return self.overview.latest(self.now) or self.overview.last_committed

    @property
    def committed_until(self) -> datetime | None:
        return self.latest.end if self.latest else None


def read_status(connection: Connection, settings: Settings, now: datetime) -> Status:
    name = settings.fleet.name
    schedule = settings.schedule
    overview = read_overview(connection, name, now)
    daemon = active_daemon(connection, name)
    first_open = overview.coverage.first_open(now, schedule.interval)
    known = Circumstances(
        missed=read_coverage(connection, name, now - LATELY).missed(now, schedule.interval),
        overdue=first_open if daemon and overdue_seconds(settings, first_open, now) else None,
        lead=schedule.lead,
        horizon=timedelta(hours=schedule.horizon_hours),
    )
    fleet = latest_fleet(connection, name)
    until = first_open + schedule.intervals * schedule.interval
    limits = read_limits(connection, name, fleet, now, until) if fleet else []
    return Status(
        settings=settings,
        now=now,
        daemon=daemon,
        attention=needs_attention(overview, now, settings.fleet.zone, known),
        overview=overview,
        fleet=fleet,
        limits=[limit for limit in limits if limit.kind != LimitKind.FORECAST],
    )


def status_as_json(status: Status) -> dict[str, Any]:
    """Each key is named here, since all of them are public."""
    plan = status.overview.plan
    return {
        "fleet": status.settings.fleet.name,
        "now": status.now,
        "daemon": status.daemon,
        "attention": [_some(concern, "level", "kind", "message") for concern in status.attention],
        "committed_until": status.committed_until,
        "run": plan and _some(plan, "id", "kind", "status", "started_at", "cost"),
        "running": status.running and _with_setpoints(status.running),
        "next": status.next and _with_setpoints(status.next),
        "intervals": [_of_interval(interval) for interval in status.overview.ahead(status.now)],
        "limits": status.limits,
        "events": [
            _some(event, "interval_start", "unit", "event", "firm")
            for event in status.overview.coming_events(status.now)
        ],
        "stores": [
            _some(store, "name", "stored_mwh", "max_mwh")
            for store in store_states(status.overview, status.latest)
        ],
    }


def _some(record: object, *keys: str) -> dict[str, Any]:
    return {key: getattr(record, key) for key in keys}


def _of_interval(interval: Interval) -> dict[str, Any]:
    keys = "demand_mw", "shortfall_mw", "surplus_mw", "reserve_mw", "held_reserve_mw"
    return {
        "interval_start": interval.start,
        "committed": interval.committed,
        **_some(interval.result, *keys, "price", "cost"),
    }


def _with_setpoints(interval: Interval) -> dict[str, Any]:
    return _of_interval(interval) | {"setpoints_mw": interval.setpoints_mw}
