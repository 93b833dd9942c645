"""Asking what the database would allow and whether it is fed, without changing it."""

from datetime import datetime

import sqlalchemy as sa

from scheduler.store.engine.database import Database, DatabaseError
from scheduler.store.engine.sqltime import Instant, Respelt
from scheduler.store.runs.pruning import PRUNED
from scheduler.store.schema import tables


def try_writing(database: Database) -> None:
    """Statements like a daemon's that touch no row. A missing right fails them all the same."""
    of_runs = [table for table in tables.metadata.tables.values() if "run_id" in table.c]
    written = [tables.run, tables.q_table, *of_runs]
    with database.writing() as connection:
        connection.execute(tables.fleet.update().where(sa.false()).values(lease_token=None))
        for table in written:
            no_rows = sa.select(table).where(sa.false())
            connection.execute(table.insert().from_select(list(table.c), no_rows))
            if "id" in table.c and database.dialect == "postgresql":
                _require_sequence(connection, table)
        for table in (tables.q_table, *PRUNED):
            connection.execute(table.delete().where(sa.false()))


def _require_sequence(connection: sa.Connection, table: sa.Table) -> None:
    """An insert of no rows draws no id, and one that did would use it up."""
    name = sa.func.pg_get_serial_sequence(table.name, "id")
    query = sa.select(name, sa.func.has_sequence_privilege(name, "USAGE, UPDATE"))
    sequence, is_allowed = connection.execute(query).one()
    if sequence and not is_allowed:
        raise DatabaseError(f"permission denied for sequence {sequence}")


def newest_reading(connection: sa.Connection, fleet: str) -> datetime | None:
    c = tables.telemetry.c
    query = sa.select(Respelt(c.measured_at)).where(c.fleet == fleet)
    newest: datetime | None = connection.scalar(
        query.order_by(Instant(c.measured_at).desc()).limit(1)
    )
    return newest
