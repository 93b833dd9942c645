"""Operators' outages and pins, as planning takes them."""

from dataclasses import dataclass
from datetime import datetime

from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.inputs import Availability, Span
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.actions import read_holding


@dataclass(frozen=True)
class Orders:
    of_members: list[Availability]
    of_lines: list[Availability]
    pins: list[Action]


def read_orders(connection: Connection, fleet: str, span: Span, pins_since: datetime) -> Orders:
    """The outages within `span`, and the pins from `pins_since` to its end."""
    holding = read_holding(connection, fleet, Span(min(span.start, pins_since), span.end))
    outages = [a for a in holding if a.action == Act.OUTAGE and a.overlaps(span.start, span.end)]
    return Orders(
        [_cap(own) for own in outages if own.unit],
        [_cap(own) for own in outages if own.line],
        [a for a in holding if a.action == Act.PIN and a.overlaps(pins_since, span.end)],
    )


def _cap(outage: Action) -> Availability:
    return Availability(
        outage.subject,
        outage.starts_at,
        outage.end,
        max_mw=outage.mw,
        issued_at=outage.acted_at,
        is_operators=True,
    )
