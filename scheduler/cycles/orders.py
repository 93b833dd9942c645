"""Operators' outages and pins, as planning takes them."""

from dataclasses import dataclass

from scheduler.domain.actions import Act, Action
from scheduler.domain.records import Availability, Span
from scheduler.store.actions import read_holding
from scheduler.store.database import Connection


@dataclass(frozen=True)
class Orders:
    of_members: list[Availability]
    of_lines: list[Availability]


def read_orders(connection: Connection, fleet: str, span: Span) -> Orders:
    outages = [own for own in read_holding(connection, fleet, span) if own.action == Act.OUTAGE]
    return Orders(
        [_cap(own) for own in outages if own.unit],
        [_cap(own) for own in outages if own.line],
    )


def read_pins(connection: Connection, fleet: str, span: Span) -> list[Action]:
    return [own for own in read_holding(connection, fleet, span) if own.action == Act.PIN]


def _cap(outage: Action) -> Availability:
    return Availability(
        outage.subject,
        outage.starts_at,
        outage.end,
        max_mw=outage.mw,
        issued_at=outage.acted_at,
        is_operators=True,
    )
