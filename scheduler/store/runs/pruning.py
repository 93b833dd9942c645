"""Removing old advice. Commitments, day-ahead plans and the record of each run stay."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.store.runs.schedules import read_head
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS

_RUNS_AT_ONCE = 20  # more than a cycle adds, and few enough to keep the transaction short
_BY_INTERVAL = (
    tables.advice,
    tables.interval_result,
    tables.interval_price,
    tables.line_flow,
    tables.bus_price,
    tables.violation,
    tables.unit_event,
)
_WHOLE = (tables.problem, tables.warm_start)
PRUNED = (*_BY_INTERVAL, *_WHOLE)


def prune(
    connection: sa.Connection,
    fleet: str,
    before: datetime,
    most_buses: int,
    after: datetime | None = None,
) -> int:
    """Prune the oldest runs that began before a time and still have advice. Return how many.

    With `after`, only those that began later than that are looked at.
    A network of over `most_buses` loses the bus prices of its commitments too.
    """
    run = tables.run.c
    warm = tables.warm_start.c
    of_run = sa.select(run.fleet).where(run.id == warm.run_id)
    of_run = of_run.where(run.started_at > after) if after else of_run
    unpruned = sa.select(warm.run_id).where(of_run.scalar_subquery() == fleet, ~_owes_a_start())
    oldest = connection.scalars(unpruned.order_by(warm.run_id).limit(_RUNS_AT_ONCE)).all()
    query = sa.select(run.id, run.horizon_start, run.interval_minutes, run.committed_intervals)
    current = read_head(connection, fleet).plan_run_id
    rows = connection.execute(
        query.where(run.id.in_(oldest), run.started_at < before, run.id != current)
    ).all()
    for run_id, start, minutes, committed in rows:
        advised_from = start + committed * timedelta(minutes=minutes)
        for table in _BY_INTERVAL:
            advised = table.c.interval_start >= advised_from
            connection.execute(table.delete().where(table.c.run_id == run_id, advised))
        buses = sa.select(sa.func.count()).select_from(tables.bus_price)
        buses = buses.filter_by(run_id=run_id, interval_start=start)
        if connection.execute(buses).scalar_one() > most_buses:
            connection.execute(tables.bus_price.delete().filter_by(run_id=run_id))
        for table in _WHOLE:
            connection.execute(table.delete().filter_by(run_id=run_id))
    return len(rows)


def _owes_a_start() -> sa.Exists:
    """Whether a plan has a firm start in an interval that is not committed.

    The cycles that skipped it may have had a mistyped time, and withdrawing them restores the plan.
    """
    event = tables.unit_event.c
    committed = tables.commitment.c
    is_committed = sa.exists().where(
        committed.fleet == event.fleet, committed.interval_start == event.interval_start, STANDS
    )
    return sa.exists().where(
        event.run_id == tables.warm_start.c.run_id, event.firm, ~event.committed, ~is_committed
    )
