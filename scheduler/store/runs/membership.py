"""Finding, among the commitments, the members that some fleet versions left out."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from scheduler.store.runs.schedules import running_start
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS

_run = tables.run.c
_committed = tables.commitment.c


def last_seen(
    connection: sa.Connection, fleet: str, units: Collection[str], before: datetime
) -> dict[str, datetime]:
    """For each unit that was committed before a time, the start of the last run that did so.

    Only the last of each fleet version is looked at, so a new unit costs no search through all.
    """
    stands = _run.committed_intervals > sa.func.coalesce(_run.withdrawn_intervals, 0)
    lasts = sa.select(sa.func.max(_run.horizon_start)).group_by(_run.fleet_version)
    starts = connection.scalars(
        lasts.where(_run.fleet == fleet, _run.horizon_start < before, stands)
    ).all()
    query = sa.select(_committed.unit, _committed.interval_start).filter_by(fleet=fleet)
    query = query.where(_committed.interval_start.in_(starts), _committed.unit.in_(units), STANDS)
    rows = connection.execute(query.order_by(_committed.interval_start))
    return {row.unit: row.interval_start for row in rows}


def versions_since(connection: sa.Connection, fleet: str, since: datetime) -> list[int]:
    """The fleet versions of the runs from the one that committed the interval running then."""
    start = running_start(connection, fleet, since)
    first = sa.select(_committed.run_id).filter_by(fleet=fleet)
    first = first.where(_committed.interval_start >= start, STANDS)
    run_id = connection.scalar(
        first.order_by(_committed.interval_start, _committed.revision).limit(1)
    )
    if run_id is None:
        return []
    query = sa.select(_run.fleet_version).distinct().where(_run.fleet == fleet, _run.id >= run_id)
    return list(connection.scalars(query.where(_run.fleet_version.is_not(None))))
