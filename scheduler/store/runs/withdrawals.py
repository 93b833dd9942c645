"""Taking commitments back. Their rows stay, marked with the action that withdrew them."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.store.runs.schedules import last_committed
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS

_run = tables.run.c
_committed = tables.commitment.c


def withdraw(connection: sa.Connection, fleet: str, start: datetime, action_id: int) -> None:
    """Those from `start` on. The plan from before they were made becomes current again."""
    taken = _committed.fleet == fleet, _committed.interval_start >= start, STANDS
    by_run = sa.select(_committed.run_id, sa.func.count(_committed.interval_start.distinct()))
    for run_id, count in connection.execute(by_run.where(*taken).group_by(_committed.run_id)).all():
        in_all = sa.func.coalesce(_run.withdrawn_intervals, 0) + count
        connection.execute(
            tables.run.update().filter_by(id=run_id).values(withdrawn_intervals=in_all)
        )
    connection.execute(tables.commitment.update().where(*taken).values(withdrawn_by=action_id))
    moved = {"plan_run_id": _plan_before(connection, fleet, start), "inputs_digest": None}
    connection.execute(tables.fleet.update().filter_by(fleet=fleet).values(moved))


def _plan_before(connection: sa.Connection, fleet: str, start: datetime) -> int | None:
    """The newest run whose advice follows on from the last commitment that stands.

    Its starts are the ones that the plants knew of before. A run with a warm start has its advice.
    """
    if (last := last_committed(connection, fleet, start)) is None:
        return None
    query = sa.select(_run.id, _run.horizon_start, _run.interval_minutes, _run.committed_intervals)
    query = query.join(tables.warm_start, tables.warm_start.c.run_id == _run.id)
    setter = sa.select(sa.func.min(_committed.run_id)).filter_by(
        fleet=fleet, interval_start=last.start
    )
    query = query.where(_run.fleet == fleet, _run.id >= setter.scalar_subquery())
    runs = connection.execute(query.order_by(_run.id.desc())).all()
    for run_id, first, minutes, committed in runs:
        if first + committed * timedelta(minutes=minutes) == last.end:
            return int(run_id)
    return None
