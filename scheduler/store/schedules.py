"""Reading what was committed and advised."""

import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from scheduler.records import Advice, Commitment
from scheduler.store import tables
from solvers.arrays import Floats

_committed = tables.commitment.c


@dataclass(frozen=True)
class Head:
    """The last run to commit or advise, and the one whose advice is current."""

    last_run_id: int | None = None
    plan_run_id: int | None = None


def read_head(connection: sa.Connection, fleet: str) -> Head:
    c = tables.fleet.c
    row = connection.execute(sa.select(c.last_run_id, c.plan_run_id).filter_by(fleet=fleet)).first()
    return Head(*row) if row else Head()


def last_committed_start(
    connection: sa.Connection, fleet: str, at_or_before: datetime | None = None
) -> datetime | None:
    query = sa.select(_committed.interval_start).where(_committed.fleet == fleet)
    if at_or_before is not None:
        query = query.where(_committed.interval_start <= at_or_before)
    start: datetime | None = connection.scalar(
        query.order_by(_committed.interval_start.desc()).limit(1)
    )
    return start


def read_commitments(
    connection: sa.Connection, fleet: str, since: datetime, until: datetime | None = None
) -> list[Commitment]:
    """The latest revisions in time order, from the last that starts at or before `since`."""
    first = last_committed_start(connection, fleet, since) or since
    query = (
        sa.select(tables.commitment, tables.run.c.interval_minutes)
        .join(tables.run, tables.run.c.id == _committed.run_id)
        .where(_committed.fleet == fleet, _committed.interval_start >= first)
        .order_by(_committed.interval_start, _committed.revision)
    )
    if until is not None:
        query = query.where(_committed.interval_start < until)
    found: dict[datetime, Commitment] = {}
    setpoints: dict[str, float] = {}
    for row in connection.execute(query):
        start = row.interval_start
        if start not in found or found[start].revision != row.revision:
            setpoints, length = {}, timedelta(minutes=row.interval_minutes)
            found[start] = Commitment(start, length, setpoints, row.run_id, row.revision)
        setpoints[row.unit] = row.setpoint_mw
    return list(found.values())


def read_advised(connection: sa.Connection, run_id: int) -> dict[datetime, dict[str, float]]:
    c = tables.advice.c
    query = sa.select(c.interval_start, c.unit, c.setpoint_mw).filter_by(run_id=run_id)
    setpoints: defaultdict[datetime, dict[str, float]] = defaultdict(dict)
    for start, unit, mw in connection.execute(query):
        setpoints[start][unit] = mw
    return dict(sorted(setpoints.items()))


def read_advice(connection: sa.Connection, run_id: int | None, interval_minutes: int) -> Advice:
    """A run's advice. That of a run with another interval length is of no use."""
    same = sa.select(tables.run.c.id).filter_by(id=run_id, interval_minutes=interval_minutes)
    if run_id is None or connection.scalar(same) is None:
        return Advice()
    c = tables.interval_result.c
    prices = sa.select(c.interval_start, c.price).where(c.run_id == run_id, c.price.is_not(None))
    content = connection.scalar(sa.select(tables.warm_start.c.content).filter_by(run_id=run_id))
    return Advice(
        setpoints_mw=read_advised(connection, run_id),
        price={row.interval_start: row.price for row in connection.execute(prices)},
        population=_unpack_population(content) if content else {},
    )


def pack_population(columns: Mapping[str, Floats]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, units=np.array(list(columns)), population=np.array(list(columns.values())))
    return buffer.getvalue()


def _unpack_population(content: bytes) -> dict[str, Floats]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return dict(zip(arrays["units"].tolist(), arrays["population"], strict=True))
    except Exception:  # it is only a hint, so a damaged one must not cost an hour
        return {}
