"""A fleet's whole history in brief, kept up by reading only the runs that are new."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import timedelta

import sqlalchemy as sa

from scheduler.domain.records.coverage import Coverage, Period
from scheduler.domain.records.events import Trip
from scheduler.store.inputs.actions import last_action_id, withdrawn_since
from scheduler.store.schema import tables

_c = tables.run.c


@dataclass(frozen=True)
class Totals:
    last_run_id: int = 0
    coverage: Coverage = field(default_factory=Coverage)
    fallbacks: Counter[str] = field(default_factory=Counter)
    trips: Counter[str] = field(default_factory=Counter)  # by the kind of their notice
    last_action_id: int = 0


def read_totals(connection: sa.Connection, fleet: str, known: Totals) -> Totals:
    """A fleet has one writer, so its runs appear in the order of their ids."""
    known = _after_actions(connection, fleet, known)
    is_new = (_c.fleet == fleet) & (_c.id > known.last_run_id)
    query = sa.select(_c.fallback, sa.func.count(), sa.func.max(_c.id))
    rows = connection.execute(query.where(is_new).group_by(_c.fallback)).all()
    if not rows:
        return known
    last_run_id = max(last for *_, last in rows)
    is_new &= _c.id <= last_run_id
    return Totals(
        last_run_id=last_run_id,
        coverage=known.coverage.including(_committed_by(connection, is_new)),
        fallbacks=known.fallbacks + Counter({kind: count for kind, count, _ in rows if kind}),
        trips=known.trips + _trips_in(connection, is_new),
        last_action_id=known.last_action_id,
    )


def _after_actions(connection: sa.Connection, fleet: str, known: Totals) -> Totals:
    if (newest := last_action_id(connection, fleet)) == known.last_action_id:
        return known
    start = withdrawn_since(connection, fleet, known.last_action_id)
    coverage = known.coverage.before(start) if start else known.coverage
    return replace(known, coverage=coverage, last_action_id=newest)


def _trips_in(connection: sa.Connection, runs: sa.ColumnElement[bool]) -> Counter[str]:
    """A trip is answered by one commitment or revision, so only those runs count."""
    kind = tables.notice.c.kind
    query = sa.select(kind).join(tables.run, _c.id == tables.notice.c.run_id)
    return Counter(
        connection.scalars(query.where(runs, _c.committed_intervals > 0, kind.in_(list(Trip))))
    )


def _committed_by(connection: sa.Connection, runs: sa.ColumnElement[bool]) -> list[Period]:
    standing = _c.committed_intervals - sa.func.coalesce(_c.withdrawn_intervals, 0)
    query = sa.select(_c.horizon_start, _c.interval_minutes, standing)
    periods = []
    for start, minutes, count in connection.execute(query.where(runs, standing > 0)):
        interval = timedelta(minutes=minutes)
        periods.append(Period(start, start + count * interval, interval))
    return periods
