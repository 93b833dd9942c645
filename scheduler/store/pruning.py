"""Removing old advice. Commitments, day-ahead plans and the record of each run stay."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.store import tables
from scheduler.store.schedules import read_head

_RUNS_AT_ONCE = 20  # more than a cycle adds, and few enough to keep the transaction short


def prune(connection: sa.Connection, fleet: str, before: datetime) -> int:
    """Prune the oldest runs that began before a time and still have advice. Return how many."""
    run, warm = tables.run.c, tables.warm_start.c
    unpruned = sa.select(warm.run_id).where(
        sa.select(run.fleet).where(run.id == warm.run_id).scalar_subquery() == fleet
    )
    oldest = connection.scalars(unpruned.order_by(warm.run_id).limit(_RUNS_AT_ONCE)).all()
    query = sa.select(run.id, run.horizon_start, run.interval_minutes, run.committed_intervals)
    current = read_head(connection, fleet).plan_run_id
    rows = connection.execute(
        query.where(run.id.in_(oldest), run.started_at < before, run.id != current)
    ).all()
    for run_id, start, minutes, committed in rows:
        advised_from = start + committed * timedelta(minutes=minutes)
        for table in (tables.advice, tables.interval_result, tables.violation, tables.unit_event):
            advised = table.c.interval_start >= advised_from
            connection.execute(table.delete().where(table.c.run_id == run_id, advised))
        connection.execute(tables.warm_start.delete().filter_by(run_id=run_id))
    return len(rows)
