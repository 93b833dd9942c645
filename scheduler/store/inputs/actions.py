"""The record of what operators did, which also holds their outages and pins."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.inputs import Span
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import AnyRow

_table = tables.operator_action
_c = _table.c
_HOLDING = (Act.OUTAGE, Act.PIN)


def take_turn(connection: sa.Connection, fleet: str) -> None:
    """Wait for other actions and publications, so that ids are given in the order of commits."""
    connection.execute(sa.select(tables.fleet.c.fleet).filter_by(fleet=fleet).with_for_update())


def record(connection: sa.Connection, fleet: str, action: Action) -> Action:
    values = {name: value for name, value in vars(action).items() if name != "id"}
    if action.action not in _HOLDING:
        values |= {"mw": None, "holds_until": None}
    key: Any = connection.execute(
        _table.insert().values(fleet=fleet, **values)
    ).inserted_primary_key
    return replace(action, id=int(key.id))


def lift(connection: sa.Connection, held: Iterable[Action], by: Action) -> None:
    """End outages or pins at `by.starts_at`. One that has not begun by then never holds."""
    for action in held:
        values = {"holds_until": max(by.starts_at, action.starts_at), "lifted_by": by.id}
        connection.execute(_table.update().filter_by(id=action.id).values(values))


def read_holding(connection: sa.Connection, fleet: str, span: Span) -> list[Action]:
    """The outages and pins that hold at some time in `span`, oldest first."""
    query = sa.select(_table).where(_c.fleet == fleet, _c.holds_until > span.start)
    actions = sorted(map(_action, connection.execute(query)), key=lambda action: action.id)
    return [action for action in actions if action.overlaps(span.start, span.end)]


def read_as_known(
    connection: sa.Connection, fleet: str, member: str, span: Span, last_id: int
) -> list[Action]:
    """A member's outages and pins in `span`, as they stood after that action; oldest first."""
    query = sa.select(_table).filter_by(fleet=fleet, unit=member).order_by(_c.id)
    query = query.where(_c.id <= last_id, _c.action.in_(_HOLDING), _c.starts_at < span.end)
    actions = (
        replace(_action(row), holds_until=row.ends_at or FOREVER)
        if (row.lifted_by or 0) > last_id
        else _action(row)
        for row in connection.execute(query)
    )
    return [action for action in actions if action.overlaps(span.start, span.end)]


def last_action_id(connection: sa.Connection, fleet: str) -> int:
    return connection.scalar(sa.select(sa.func.max(_c.id)).where(_c.fleet == fleet)) or 0


def unanswered_action_id(connection: sa.Connection, fleet: str) -> int | None:
    """The newest, unless the last run that was published knew of it."""
    head = sa.select(tables.fleet.c.last_run_id).filter_by(fleet=fleet).scalar_subquery()
    known = connection.scalar(sa.select(tables.run.c.last_action_id).filter_by(id=head))
    return newest if (newest := last_action_id(connection, fleet)) > (known or 0) else None


def withdrawn_since(connection: sa.Connection, fleet: str, action_id: int) -> datetime | None:
    """The earliest time from which commitments were withdrawn, after that action."""
    query = sa.select(sa.func.min(_c.starts_at)).where(_c.fleet == fleet, _c.id > action_id)
    start: datetime | None = connection.scalar(query.where(_c.action == Act.WITHDRAW))
    return start


def _action(row: AnyRow) -> Action:
    return Action(
        action=Act(row.action),
        unit=row.unit,
        line=row.line,
        mw=row.mw or 0.0,
        starts_at=row.starts_at,
        ends_at=row.ends_at,
        holds_until=row.holds_until or FOREVER,
        actor=row.actor,
        acted_at=row.acted_at,
        reason=row.reason,
        id=row.id,
    )
