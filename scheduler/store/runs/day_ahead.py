"""The plan that stands for each day. One that it replaced stays on record as a run."""

from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from scheduler.domain.records.series import SeriesSource
from scheduler.store.schema import tables

_run = tables.run.c


@dataclass(frozen=True)
class DayAheadRun:
    id: int
    started_at: datetime  # by the dispatch clock
    published_at: datetime  # by the database's
    last_action_id: int | None


def read_day_ahead(connection: sa.Connection, fleet: str, day: date) -> DayAheadRun | None:
    standing = sa.select(tables.day_ahead.c.run_id).filter_by(fleet=fleet, day=day)
    query = sa.select(_run.id, _run.started_at, _run.published_at, _run.last_action_id)
    row = connection.execute(query.where(_run.id == standing.scalar_subquery())).first()
    return DayAheadRun(*row) if row else None


def set_day_ahead(connection: sa.Connection, fleet: str, day: date, run_id: int) -> None:
    connection.execute(tables.day_ahead.delete().filter_by(fleet=fleet, day=day))
    connection.execute(tables.day_ahead.insert().values(fleet=fleet, day=day, run_id=run_id))


def prices_done_without(connection: sa.Connection, run_id: int, notice_kind: str) -> set[str]:
    """Those that a run had a notice of that kind for, or took wholly from the fleet file."""
    noticed = sa.select(tables.notice.c.unit).filter_by(run_id=run_id, kind=notice_kind)
    c = tables.interval_price.c
    used = connection.execute(sa.select(c.name, c.source).filter_by(run_id=run_id).distinct()).all()
    supplied = {name for name, source in used if source != SeriesSource.FLEET}
    return {name for name, _ in used if name not in supplied}.union(connection.scalars(noticed))
