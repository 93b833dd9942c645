"""Every limit that is in force or coming, from all its sources."""

from datetime import datetime

from scheduler.domain.calendar.times import EPOCH, FOREVER
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Span
from scheduler.domain.records.limits import LimitKind, StandingLimit
from scheduler.domain.validation import natural_order
from scheduler.planning.inputs import standing
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.actions import read_holding
from scheduler.store.inputs.availability import read_availability, read_line_availability


def read_limits(
    connection: Connection, name: str, fleet: Fleet, since: datetime, until: datetime = FOREVER
) -> list[StandingLimit]:
    """Those that hold at some time from `since` to `until`, by their start; forecasts last.

    `name` is the fleet's. An `until` saves reading a long series that lies ahead.
    """
    span = Span(since, until)
    limits = [
        *map(standing.of_action, read_holding(connection, name, span)),
        *standing.of_members(fleet, read_availability(connection, name, span), since),
        *standing.of_lines(fleet, read_line_availability(connection, name, span), since),
        *standing.of_fleet(fleet),
    ]
    return sorted(
        (limit for limit in limits if limit.starts_at is None or limit.starts_at < until),
        key=lambda limit: (
            limit.kind == LimitKind.FORECAST,
            max(limit.starts_at or EPOCH, since),
            natural_order(limit.name),
        ),
    )
