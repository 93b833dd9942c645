"""Everything that one cycle reads."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.cycles.forecasts import ForecastSource
from scheduler.domain.records import Availability, Forecast, Inputs, Job
from scheduler.settings import Settings
from scheduler.store.database import Connection
from scheduler.store.fleets import load_fleet
from scheduler.store.inputs import read_availability, read_telemetry
from scheduler.store.schedules import (
    Head,
    read_advice,
    read_commitments,
    read_head,
    read_measured_origins,
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    inputs: Inputs
    fleet_version: int
    head: Head
    inputs_digest: str | None  # None for a run that leaves the current advice as it is


@dataclass(frozen=True, eq=False)
class Watched:
    """The inputs whose change calls for a new plan before the next cycle."""

    forecast: Mapping[datetime, Forecast]
    availability: Sequence[Availability]

    @property
    def digest(self) -> str:
        forecast = sorted(
            (t.timestamp(), f.demand_mw, f.reserve_mw) for t, f in self.forecast.items()
        )
        return hashlib.sha256(repr((forecast, self.availability)).encode()).hexdigest()


def read_watched(
    connection: Connection, settings: Settings, source: ForecastSource, last_committed: datetime
) -> Watched:
    forecast, _ = source.read(connection, last_committed, _last_watched(settings, last_committed))
    return _watched(connection, settings, forecast, last_committed)


def _last_watched(settings: Settings, last_committed: datetime) -> datetime:
    return last_committed + (settings.schedule.intervals - 1) * settings.schedule.interval


def _watched(
    connection: Connection,
    settings: Settings,
    forecast: Mapping[datetime, Forecast],
    last_committed: datetime,
) -> Watched:
    """Over the horizon of the cycle that committed an interval, and the intervals then running."""
    schedule, last = settings.schedule, _last_watched(settings, last_committed)
    since = last_committed - schedule.lead - 2 * schedule.interval
    return Watched(
        {start: row for start, row in forecast.items() if last_committed <= start <= last},
        read_availability(connection, settings.fleet.name, since, last + schedule.interval),
    )


def read_snapshot(
    connection: Connection, settings: Settings, source: ForecastSource, job: Job
) -> Snapshot:
    name, interval, now = settings.fleet.name, settings.schedule.interval, job.now
    start, end = job.start, job.start + job.count * interval
    max_age, margin = settings.telemetry.max_age, settings.forecast.max_hole + interval
    head = read_head(connection, name)  # first, so that a later publication shows as a conflict
    version = load_fleet(connection, name, job.fleet_version)
    first = min(start - margin, job.watch_from or start)
    forecast, notices = source.read(connection, first, end + margin)
    # Before the other inputs, so that whatever they miss shows as a change.
    watched = job.watch_from and _watched(connection, settings, forecast, job.watch_from)
    since = min(start - interval, now - max_age)
    inputs = Inputs(
        fleet=version.fleet,
        forecast=forecast,
        availability=read_availability(connection, name, start - interval, end + interval),
        telemetry=read_telemetry(connection, name, now - max_age, now + max_age),
        commitments=read_commitments(connection, name, since, end + interval),
        advice=read_advice(connection, head.plan_run_id, settings.schedule.interval_minutes),
        measured_origins=read_measured_origins(connection, name, start),
        notices=notices,
    )
    return Snapshot(inputs, version.number, head, watched.digest if watched else None)
