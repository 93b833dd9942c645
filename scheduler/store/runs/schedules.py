"""Reading what was committed and advised."""

import io
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
import sqlalchemy as sa

from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import (
    LINE_PREFIX,
    Advice,
    Commitment,
    Forecast,
    Reading,
    RunKind,
    Span,
)
from scheduler.store.inputs.actions import last_action_id
from scheduler.store.runs.events import read_advised_events
from scheduler.store.runs.levels import read_aims
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import STANDS, AnyRow, starts_within
from solvers.problem.arrays import Floats
from solvers.problem.solution import Shortcut

_committed = tables.commitment.c
_run = tables.run.c


@dataclass(frozen=True)
class Head:
    """The last run to commit or advise, and the one whose advice is current."""

    last_run_id: int | None = None
    plan_run_id: int | None = None
    inputs_digest: str | None = None
    is_refined: bool = True  # false if that run did without a search, and not as a fallback
    last_action_id: int = 0


def read_head(connection: sa.Connection, fleet: str) -> Head:
    c = tables.fleet.c
    query = sa.select(
        c.last_run_id, c.plan_run_id, c.inputs_digest, _run.kind, _run.method, _run.fallback
    )
    joined = query.outerjoin_from(tables.fleet, tables.run, _run.id == c.plan_run_id)
    action_id = last_action_id(connection, fleet)  # first, so that a later withdrawal is a conflict
    row = connection.execute(joined.where(c.fleet == fleet)).first()
    if row is None:
        return Head()
    is_quick = row.kind == RunKind.FAST or (row.method in set(Shortcut) and row.fallback is None)
    return Head(row.last_run_id, row.plan_run_id, row.inputs_digest, not is_quick, action_id)


def last_committed(
    connection: sa.Connection, fleet: str, at_or_before: datetime | None = None
) -> Span | None:
    """The last committed interval, or the last that starts at or before a time."""
    query = sa.select(_committed.interval_start, _committed.run_id)
    query = query.where(_committed.fleet == fleet, STANDS)
    if at_or_before is not None:
        query = query.where(_committed.interval_start <= at_or_before)
    row = connection.execute(query.order_by(_committed.interval_start.desc()).limit(1)).first()
    if row is None:
        return None
    minutes = connection.execute(sa.select(tables.run.c.interval_minutes).filter_by(id=row.run_id))
    return Span(row.interval_start, row.interval_start + timedelta(minutes=minutes.scalar_one()))


def running_start(connection: sa.Connection, fleet: str, moment: datetime) -> datetime:
    """The start of the commitment that is running at `moment`, or else `moment` itself."""
    last = last_committed(connection, fleet, moment)
    return last.start if last and last.end > moment else moment


def next_committed(connection: sa.Connection, fleet: str, since: datetime) -> datetime | None:
    """The first committed start at or after a time."""
    column = _committed.interval_start
    query = sa.select(column).where(_committed.fleet == fleet, column >= since, STANDS)
    start: datetime | None = connection.scalar(query.order_by(column).limit(1))
    return start


def committed_through(connection: sa.Connection, fleet: str, moment: datetime) -> Span | None:
    """The last of the unbroken commitments from a time on; or else the last before that time."""
    last = last_committed(connection, fleet, moment)
    while last and (following := last_committed(connection, fleet, last.end)) != last:
        last = following
    return last


def read_used_readings(
    connection: sa.Connection, fleet: str, span: Span, units: Collection[str] | None = None
) -> dict[str, list[Reading]]:
    """The readings that the commitments within `span` were ramped from.

    Schema 0001 kept only the initial output, which stands for a reading as the interval began.
    """
    c = tables.ramp_origin.c
    runs = sa.select(_committed.run_id).filter_by(fleet=fleet)
    runs = runs.where(*starts_within(tables.commitment, span.start, span.end), STANDS)
    if units is not None:
        runs = runs.where(_committed.unit.in_(units))
    query = (
        sa.select(tables.ramp_origin, _run.horizon_start)
        .join(tables.run, _run.id == c.run_id)
        .where(c.run_id.in_(connection.scalars(runs.distinct()).all()))
        .where(c.measured_at.is_not(None) | (c.source == "telemetry"))
    )
    readings: defaultdict[str, list[Reading]] = defaultdict(list)
    for row in connection.execute(query if units is None else query.where(c.unit.in_(units))):
        if row.measured_at:
            readings[row.unit].append(Reading(row.measured_at, row.measured_mw))
        else:
            readings[row.unit].append(Reading(row.horizon_start, row.output_mw))
    return readings


def read_planned_demand(
    connection: sa.Connection, plan_run_id: int | None, commitments: Sequence[Commitment]
) -> dict[datetime, Forecast]:
    """The demand and reserve that the advice, and these commitments, were planned for."""
    c = tables.interval_result.c
    setter = {commitment.start: commitment.run_id for commitment in commitments}
    query = sa.select(c.run_id, c.interval_start, c.demand_mw, c.reserve_mw)
    of_commitments = c.run_id.in_(setter.values()) & c.interval_start.in_(setter)
    return {
        row.interval_start: Forecast(row.demand_mw, row.reserve_mw)
        for condition in (c.run_id == plan_run_id, of_commitments)
        for row in connection.execute(query.where(condition))
        if setter.get(row.interval_start, plan_run_id) == row.run_id
    }


def read_commitments(
    connection: sa.Connection,
    fleet: str,
    since: datetime,
    until: datetime | None = None,
    units: Collection[str] | None = None,
) -> list[Commitment]:
    """The latest revisions in time order, from the last that starts at or before `since`."""
    first = (last_committed(connection, fleet, since) or Span(since, since)).start
    query = (
        sa.select(tables.commitment, _run.interval_minutes, _run.fleet_version, _run.started_at)
        .add_columns(_run.last_action_id)
        .join(tables.run, _run.id == _committed.run_id)
        .where(_committed.fleet == fleet, *starts_within(tables.commitment, first, until), STANDS)
        .order_by(_committed.interval_start, _committed.revision)
    )
    if units is not None:
        query = query.where(_committed.unit.in_(units))
    latest: dict[datetime, Commitment] = {}
    revision_of = attrgetter("interval_start", "revision")
    for _, group in groupby(connection.execute(query).all(), revision_of):
        rows = list(group)
        made = rows[0]
        old = latest.get(made.interval_start)
        # A member that a revision leaves out is as the one before left it, if that had begun.
        kept = old.statuses if old and made.started_at > made.interval_start else {}
        latest[made.interval_start] = Commitment(
            start=made.interval_start,
            length=timedelta(minutes=made.interval_minutes),
            setpoints_mw={row.unit: row.setpoint_mw for row in rows},
            run_id=made.run_id,
            revision=made.revision,
            limited_by={row.unit: _limit(row) for row in rows},
            fleet_version=made.fleet_version,
            replaced=[*old.replaced, (made.started_at, old.setpoints_mw)] if old else (),
            statuses={**kept, **{row.unit: _status(row) for row in rows}},
            stored_mwh={row.unit: row.stored_mwh for row in rows if row.stored_mwh is not None},
            made_at=old.made_at if old else made.started_at,
            last_action_id=made.last_action_id or 0,
        )
    return list(latest.values())


def _limit(row: AnyRow) -> str | None:
    """The column `limited_by` may be too short for a line's name."""
    limit: str | None = LINE_PREFIX + row.limiting_line if row.limiting_line else row.limited_by
    return limit


def _status(row: AnyRow) -> UnitStatus:
    """Before schema 0003, a unit was on unless on outage."""
    online = row.limited_by != "outage" if row.online is None else row.online
    return UnitStatus(online, row.status_since)


def read_advised(
    connection: sa.Connection, run_id: int, column: str = "setpoint_mw"
) -> dict[datetime, dict[str, Any]]:
    """One column of a run's advice, by interval and member, where it has a value."""
    c = tables.advice.c
    query = sa.select(c.interval_start, c.unit, c[column]).filter_by(run_id=run_id)
    by_start: defaultdict[datetime, dict[str, Any]] = defaultdict(dict)
    for start, unit, value in connection.execute(query.where(c[column].is_not(None))).all():
        by_start[start][unit] = value
    return dict(sorted(by_start.items()))


def read_advice(
    connection: sa.Connection,
    run_id: int | None,
    interval_minutes: int,
    *,
    with_starts: bool,
    with_stores: bool,
) -> Advice:
    """A run's advice. Of one with another interval length, only the events are of use."""
    events = read_advised_events(connection, run_id) if with_starts else []
    same = sa.select(tables.run.c.id).filter_by(id=run_id, interval_minutes=interval_minutes)
    if run_id is None or connection.scalar(same) is None:
        return Advice(events=events)
    c = tables.interval_result.c
    prices = sa.select(c.interval_start, c.price).where(c.run_id == run_id, c.price.is_not(None))
    content = connection.scalar(sa.select(tables.warm_start.c.content).filter_by(run_id=run_id))
    return Advice(
        setpoints_mw=read_advised(connection, run_id),
        price={row.interval_start: row.price for row in connection.execute(prices)},
        population=_unpack_population(content) if content else {},
        online=read_advised(connection, run_id, "online") if with_starts else {},
        events=events,
        stored_mwh=read_advised(connection, run_id, "stored_mwh") if with_stores else {},
        aims_mwh=read_aims(connection, run_id) if with_stores else {},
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
