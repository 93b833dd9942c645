"""Every limit that is in force or coming, from all its sources."""

from datetime import datetime

from scheduler.domain.fleet import Fleet
from scheduler.domain.limits import LimitKind, StandingLimit
from scheduler.domain.records import Span
from scheduler.domain.times import EPOCH, FOREVER
from scheduler.domain.validation import natural_order
from scheduler.planning import standing
from scheduler.store.actions import read_holding
from scheduler.store.availability import read_availability, read_line_availability
from scheduler.store.database import Connection


def read_limits(
    connection: Connection, name: str, fleet: Fleet, since: datetime, until: datetime = FOREVER
) -> list[StandingLimit]:
    """Those that hold at some time from `since` to `until`, by their start; forecasts last.

    `name` is the fleet's. An `until` saves reading a long series that lies ahead.
    """
    span = Span(since, until)
    found = [
        *map(standing.of_action, read_holding(connection, name, span)),
        *standing.of_members(fleet, read_availability(connection, name, span), since),
        *standing.of_lines(fleet, read_line_availability(connection, name, span), since),
        *standing.of_fleet(fleet),
    ]
    return sorted(
        (own for own in found if own.starts_at is None or own.starts_at < until),
        key=lambda own: (
            own.kind == LimitKind.FORECAST,
            max(own.starts_at or EPOCH, since),
            natural_order(own.name),
        ),
    )
