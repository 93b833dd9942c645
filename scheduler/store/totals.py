"""Counts over a fleet's whole history, kept up by reading only the runs that are new."""

from collections import Counter
from dataclasses import dataclass, field

import sqlalchemy as sa

from scheduler.store import tables


@dataclass(frozen=True)
class Totals:
    last_run_id: int = 0
    missed_intervals: int = 0
    fallbacks: Counter[str] = field(default_factory=Counter)


def read_totals(connection: sa.Connection, fleet: str, known: Totals) -> Totals:
    """A fleet has one writer, so its runs appear in the order of their ids."""
    c = tables.run.c
    query = sa.select(
        c.fallback, sa.func.count(), sa.func.sum(c.missed_intervals), sa.func.max(c.id)
    )
    rows = connection.execute(
        query.where(c.fleet == fleet, c.id > known.last_run_id).group_by(c.fallback)
    ).all()
    return Totals(
        last_run_id=max((last for *_, last in rows), default=known.last_run_id),
        missed_intervals=known.missed_intervals + sum(int(missed) for _, _, missed, _ in rows),
        fallbacks=known.fallbacks + Counter({kind: count for kind, count, *_ in rows if kind}),
    )
