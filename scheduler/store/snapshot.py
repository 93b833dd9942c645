"""Everything that one cycle reads."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from scheduler.records import Availability, Forecast, Inputs, Job
from scheduler.settings import Settings
from scheduler.store.fleets import load_fleet
from scheduler.store.forecasts import ForecastSource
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
    connection: sa.Connection, settings: Settings, source: ForecastSource, last_committed: datetime
) -> Watched:
    """Over the horizon of the cycle that committed an interval, and the intervals then running."""
    schedule = settings.schedule
    end = last_committed + schedule.intervals * schedule.interval
    since = last_committed - schedule.lead - 2 * schedule.interval
    return Watched(
        source.read(connection, last_committed, end - schedule.interval)[0],
        read_availability(connection, settings.fleet.name, since, end),
    )


def read_snapshot(
    connection: sa.Connection, settings: Settings, source: ForecastSource, job: Job
) -> Snapshot:
    name, interval, now = settings.fleet.name, settings.schedule.interval, job.now
    start, end = job.start, job.start + job.count * interval
    max_age, margin = settings.telemetry.max_age, settings.forecast.max_hole + interval
    head = read_head(connection, name)  # first, so that a later publication shows as a conflict
    version = load_fleet(connection, name, job.fleet_version)
    forecast, notices = source.read(connection, start - margin, end + margin)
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
    return Snapshot(inputs, version.number, head)
