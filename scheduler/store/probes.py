"""Asking what the database would allow and whether it is fed, without changing it."""

from datetime import datetime

import sqlalchemy as sa

from scheduler.store import tables
from scheduler.store.database import Database
from scheduler.store.sqltime import Instant, Respelt


def try_writing(database: Database) -> None:
    """Statements like a daemon's that touch no row. A missing right fails them all the same."""
    of_runs = [table for table in tables.metadata.tables.values() if "run_id" in table.c]
    with database.writing() as connection:
        connection.execute(tables.fleet.update().where(sa.false()).values(lease_token=None))
        for table in (tables.run, *of_runs):
            no_rows = sa.select(table).where(sa.false())
            connection.execute(table.insert().from_select(list(table.c), no_rows))


def newest_reading(connection: sa.Connection, fleet: str) -> datetime | None:
    c = tables.telemetry.c
    query = sa.select(Respelt(c.measured_at)).where(c.fleet == fleet)
    newest: datetime | None = connection.scalar(
        query.order_by(Instant(c.measured_at).desc()).limit(1)
    )
    return newest
