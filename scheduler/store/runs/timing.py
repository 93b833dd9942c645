"""When runs were made, by the dispatch clock and by the database's."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.store.schema import tables

_run = tables.run.c
_MOST_RUNS = 500


@dataclass(frozen=True)
class Timing:
    started_at: datetime  # by the dispatch clock
    lag: timedelta  # of that clock behind the database's
    interval: timedelta


def read_timings(connection: sa.Connection, fleet: str, until: datetime) -> list[Timing]:
    """Of the latest runs that started by a time, newest first."""
    query = sa.select(_run.started_at, _run.published_at, _run.solve_seconds, _run.interval_minutes)
    query = query.where(_run.fleet == fleet, _run.started_at <= until)
    return [
        Timing(
            row.started_at,
            row.published_at - row.started_at - timedelta(seconds=row.solve_seconds or 0.0),
            timedelta(minutes=row.interval_minutes),
        )
        for row in connection.execute(query.order_by(_run.id.desc()).limit(_MOST_RUNS))
    ]
