"""Reading starts and stops."""

from collections.abc import Iterable
from datetime import datetime

import sqlalchemy as sa

from scheduler.domain.records.events import Event, UnitEvent
from scheduler.domain.validation import natural_order
from scheduler.store.engine.sqltime import UtcTime
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow, starts_within

_view = sa.table(
    "unit_event",
    sa.column("fleet"),
    sa.column("interval_start", UtcTime()),
    sa.column("unit"),
    sa.column("event"),
    sa.column("firm", sa.Boolean),
)


def read_events(
    connection: sa.Connection, fleet: str, since: datetime | None, until: datetime | None = None
) -> list[UnitEvent]:
    """What was committed, then what is planned, in time order."""
    query = sa.select(_view).filter_by(fleet=fleet).where(*starts_within(_view, since, until))
    return _in_order(connection.execute(query))


def read_advised_events(connection: sa.Connection, run_id: int | None) -> list[UnitEvent]:
    return _in_order(
        connection.execute(sa.select(tables.unit_event).filter_by(run_id=run_id, committed=False))
    )


def _in_order(rows: Iterable[AnyRow]) -> list[UnitEvent]:
    events = (UnitEvent(row.interval_start, row.unit, Event(row.event), row.firm) for row in rows)
    return sorted(events, key=lambda event: (event.interval_start, natural_order(event.unit)))
