"""The row, order or key that a limit came from."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from scheduler.domain.calendar.times import FIRST_YEAR, FOREVER
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.events import Trip
from scheduler.domain.records.inputs import Availability, Limit, Notice, Span
from scheduler.reports.explain.evidence import Evidence
from scheduler.reports.explain.words import NEAR_MW, mw
from scheduler.reports.local_times import with_local_times
from scheduler.store.inputs.actions import read_as_known
from scheduler.store.inputs.availability import read_rows_starting

_LATELY, _LONG_AGO = timedelta(days=1), datetime(FIRST_YEAR, 1, 1, tzinfo=UTC)
_LOST = "by a limit that is no longer on record"


def in_fleet_file(seen: Evidence, key: str) -> str:
    return f"{key} in version {seen.rows.run.fleet_version} of the fleet"


def of_outage(seen: Evidence) -> str:
    """A sentence. A cap that a unit cannot run under is an outage too."""
    if trip := _trip(seen):
        return f"It is out, by its telemetry: {with_local_times(trip.message, seen.clock)}."
    least_mw = seen.keys.min_mw if isinstance(seen.keys, UnitKeys) else 0.0
    source = _source(seen, "max_mw", lambda cap_mw: cap_mw <= 0 or cap_mw < least_mw)
    return f"It is not available, {source}."


def _trip(seen: Evidence) -> Notice | None:
    """It keeps a unit out only of an interval under way, and only the first revision notes it."""
    if seen.span.start > seen.rows.run.started_at:
        return None
    notices = seen.rows.notices_so_far(seen.keys.name, seen.span.start)
    return next((own for own in reversed(notices) if own.kind in set(Trip)), None)


def of_limit(seen: Evidence, limit: Limit, value_mw: float) -> str:
    """A phrase that begins with "by"."""
    return _source(seen, limit, lambda own_mw: abs(own_mw - value_mw) <= NEAR_MW)


def of_must_run(seen: Evidence, least_mw: float) -> str:
    """A minimum under the unit's own still keeps it on."""
    own_mw = getattr(seen.keys, "min_mw", 0.0)
    return _source(seen, "min_mw", lambda mw: mw > 0 and abs(max(mw, own_mw) - least_mw) <= NEAR_MW)


def pin_of(seen: Evidence) -> Action | None:
    """The newest that overlaps what the run had left of the interval."""
    left = max(seen.span.start, seen.rows.run.started_at), seen.span.end
    pins = [own for own in _actions(seen) if own.action == Act.PIN and own.overlaps(*left)]
    return pins[-1] if pins else None


def of_pin(seen: Evidence) -> str:
    """A sentence, or nothing."""
    if (pin := pin_of(seen)) is None:
        return ""
    is_there = abs(pin.mw - seen.mw) <= NEAR_MW
    apart = "" if is_there else f", but is {mw(abs(pin.mw - seen.mw))} from that"
    return f"It is pinned at {mw(pin.mw)} {_order(seen, pin)}{apart}."


def of_pin_ahead(seen: Evidence) -> str:
    """A sentence, or nothing."""
    later = zip(
        seen.trajectory[seen.t + 1 :], (seen.posed("pinned_mw") or [])[seen.t + 1 :], strict=False
    )
    for row, pin_mw in later:
        if not math.isnan(pin_mw):
            return f"A pin at {mw(pin_mw)} follows at {seen.clock(row.interval_start)}."
    return ""


def _row(seen: Evidence, limit: Limit, fits: Callable[[float], bool]) -> Availability | None:
    """The newest that the run can have had. Most start lately, so the search widens from there."""
    connection, fleet, span = seen.rows.connection, seen.rows.run.fleet, seen.span
    ends = [span.end, span.start - _LATELY, span.start - 30 * _LATELY, _LONG_AGO]
    for until, since in pairwise(ends):
        rows = [
            row
            for row in read_rows_starting(connection, fleet, seen.keys.name, Span(since, until))
            if (row.ends_at or FOREVER) > span.start
            and (own_mw := getattr(row, limit)) is not None
            and fits(own_mw)
        ]
        if rows:
            known_by = seen.rows.published_at
            return max(rows, key=lambda r: (r.issued_at <= known_by, r.issued_at, r.starts_at))
    return None


def _actions(seen: Evidence) -> list[Action]:
    run = seen.rows.run
    return read_as_known(
        seen.rows.connection, run.fleet, seen.keys.name, seen.span, run.last_action_id or 0
    )


def _source(seen: Evidence, limit: Limit, fits: Callable[[float], bool]) -> str:
    """Only what gives the very value."""
    for own in reversed(_actions(seen) if limit == "max_mw" else []):
        if own.action == Act.OUTAGE and fits(own.mw):
            what = f"derate to {mw(own.mw)}" if own.mw else "outage"
            return f"by an operator's {what} {_order(seen, own)}"
    key = "available_mw" if limit == "max_mw" else "must_run_mw"
    if isinstance(given := getattr(seen.keys, key, None), float) and fits(given):
        return f"by {in_fleet_file(seen, key)}"
    if (row := _row(seen, limit, fits)) is None:
        return _LOST
    return (
        f"by the unit_availability row issued at {seen.clock(row.issued_at)}, which gives "
        f"{limit} {getattr(row, limit):g} {_period(seen, row.starts_at, row.ends_at)}"
    )


def _order(seen: Evidence, action: Action) -> str:
    why = f': "{action.reason}"' if action.reason else ""
    return (
        f"{_period(seen, action.starts_at, action.end)} "
        f"(entered by {action.actor} at {seen.clock(action.acted_at)}{why})"
    )


def _period(seen: Evidence, start: datetime, end: datetime | None) -> str:
    return f"from {seen.clock(start)} {f'to {seen.clock(end)}' if end else 'on'}"
