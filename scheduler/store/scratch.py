"""A database in memory for a simulation, which writes the inputs that other systems would."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from datetime import datetime
from uuid import uuid4

import sqlalchemy as sa

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Forecast, Reading, Span
from scheduler.store.engine.bulk import insert_all
from scheduler.store.engine.database import Database
from scheduler.store.inputs.availability import (
    read_availability,
    read_line_availability,
    write_availability,
    write_line_availability,
)
from scheduler.store.inputs.series import INFLOW, PRICES
from scheduler.store.schema import tables


class ScratchDatabase(Database):
    """SQLite with no file, so that nothing is left behind however the process ends.

    It begins empty, or as the `image` of another, which may have been on another machine.
    """

    def __init__(self, image: bytes | None = None) -> None:
        uri = f"file:/{uuid4()}?vfs=memdb"
        super().__init__(f"sqlite:///{uri}&uri=true")
        self._keeper = sqlite3.connect(uri, uri=True)  # it lasts as long as any connection does
        if image is not None:
            with closing(sqlite3.connect(":memory:")) as source:
                source.deserialize(image)
                source.backup(self._keeper)

    def __exit__(self, *_: object) -> None:
        self.close()
        self._keeper.close()

    def image(self) -> bytes:
        return self._keeper.serialize()


def replace_forecast(
    connection: sa.Connection, name: str, forecast: Mapping[datetime, Forecast]
) -> None:
    """Keep only the newest issue for each interval."""
    table = tables.forecast
    connection.execute(table.delete().where(table.c.interval_start.in_(forecast)))
    rows = (
        {
            "fleet": name,
            "interval_start": start,
            "demand_mw": row.demand_mw,
            "reserve_mw": row.reserve_mw,
        }
        for start, row in forecast.items()
    )
    insert_all(connection, table, rows)


def write_readings(connection: sa.Connection, name: str, readings: Mapping[str, Reading]) -> None:
    rows = ({"fleet": name, "unit": unit, **vars(reading)} for unit, reading in readings.items())
    insert_all(connection, tables.telemetry, rows)


def forget(connection: sa.Connection, name: str, fleet: Fleet, before: datetime) -> None:
    """Remove the runs and inputs that have no bearing on any time from `before` on."""
    old_runs = sa.select(tables.run.c.id).where(tables.run.c.horizon_start < before)
    for table in tables.metadata.tables.values():
        if "run_id" in table.c:
            connection.execute(table.delete().where(table.c.run_id.in_(old_runs)))
    for time in (
        tables.run.c.horizon_start,
        tables.forecast.c.interval_start,
        tables.telemetry.c.measured_at,
    ):
        connection.execute(time.table.delete().where(time < before))
    # A limit or price of any age may still hold, and only their readers know which do.
    span = Span(before, FOREVER)
    of_members = read_availability(connection, name, span)
    of_lines = read_line_availability(connection, name, span)
    prices = PRICES.read_holding(connection, name, span, fleet.prices)
    inflow = INFLOW.read_holding(connection, name, span, fleet.stores_by_name)
    for table in (
        tables.availability,
        tables.line_availability,
        tables.price_forecast,
        tables.inflow_forecast,
    ):
        connection.execute(table.delete())
    write_availability(connection, name, of_members)
    write_line_availability(connection, name, of_lines)
    PRICES.write(connection, name, prices)
    INFLOW.write(connection, name, inflow)
