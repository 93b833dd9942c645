"""Everything that one cycle reads."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from scheduler.records import Inputs
from scheduler.settings import Settings
from scheduler.store.fleets import load_fleet
from scheduler.store.inputs import read_availability, read_forecast, read_telemetry
from scheduler.store.schedules import Head, read_advice, read_commitments, read_head


@dataclass(frozen=True, eq=False)
class Snapshot:
    inputs: Inputs
    fleet_version: int
    head: Head


def read_snapshot(
    connection: sa.Connection, settings: Settings, start: datetime, count: int, now: datetime
) -> Snapshot:
    """The inputs for `count` intervals from `start`."""
    name, interval = settings.fleet.name, settings.schedule.interval
    end, max_age = start + count * interval, settings.telemetry.max_age
    margin = settings.forecast.max_hole + interval
    head = read_head(connection, name)  # first, so that a later publication shows as a conflict
    version = load_fleet(connection, name)
    inputs = Inputs(
        fleet=version.fleet,
        forecast=read_forecast(connection, name, start - margin, end + margin),
        availability=read_availability(connection, name, start - interval, end),
        telemetry=read_telemetry(connection, name, now - max_age, now + max_age),
        commitments=read_commitments(connection, name, min(start - interval, now - max_age), end),
        advice=read_advice(connection, head.plan_run_id, settings.schedule.interval_minutes),
    )
    return Snapshot(inputs, version.number, head)
