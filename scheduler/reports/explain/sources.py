"""The row, order or key that a limit came from."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise

from scheduler.domain.calendar.times import FIRST_YEAR, FOREVER
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.events import Trip
from scheduler.domain.records.inputs import Availability, Limit, Notice, Span
from scheduler.reports.explain.facts import Facts
from scheduler.reports.explain.words import NEAR_MW, mw
from scheduler.reports.wording import with_local_times
from scheduler.store.inputs.actions import read_as_known
from scheduler.store.inputs.availability import read_rows_starting

_LATELY = timedelta(days=1)
_LONG_AGO = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC)


def in_fleet_file(facts: Facts, key: str) -> str:
    return f"{key} in version {facts.rows.run.fleet_version} of the fleet"


def of_outage(facts: Facts) -> str:
    """A sentence. A cap that a unit cannot run under is an outage too."""
    if trip := _trip(facts):
        return f"It is out, by its telemetry: {with_local_times(trip.message, facts.clock)}."
    least_mw = facts.keys.min_mw if isinstance(facts.keys, UnitKeys) else 0.0
    source = _source(facts, "max_mw", lambda cap_mw: cap_mw <= 0 or cap_mw < least_mw)
    return f"It is not available, {source}."


def _trip(facts: Facts) -> Notice | None:
    """It keeps a unit out only of an interval under way, and only the first revision notes it."""
    if facts.span.start > facts.rows.run.started_at:
        return None
    notices = facts.rows.notices_so_far(facts.keys.name, facts.span.start)
    return next((notice for notice in reversed(notices) if notice.kind in set(Trip)), None)


def of_limit(facts: Facts, limit: Limit, value_mw: float) -> str:
    """A phrase that begins with "by"."""
    return _source(facts, limit, lambda given_mw: abs(given_mw - value_mw) <= NEAR_MW)


def of_must_run(facts: Facts, least_mw: float) -> str:
    """A minimum under the unit's own still keeps it on."""
    min_mw = getattr(facts.keys, "min_mw", 0.0)
    return _source(facts, "min_mw", lambda p: p > 0 and abs(max(p, min_mw) - least_mw) <= NEAR_MW)


def pin_of(facts: Facts) -> Action | None:
    """The newest that overlaps what the run had left of the interval."""
    left = max(facts.span.start, facts.rows.run.started_at), facts.span.end
    pins = (action for action in reversed(_actions(facts)) if action.action == Act.PIN)
    return next((pin for pin in pins if pin.overlaps(*left)), None)


def of_pin(facts: Facts) -> str:
    """A sentence, or nothing."""
    if (pin := pin_of(facts)) is None:
        return ""
    is_there = abs(pin.mw - facts.mw) <= NEAR_MW
    apart = "" if is_there else f", but is {mw(abs(pin.mw - facts.mw))} from that"
    return f"It is pinned at {mw(pin.mw)} {_order(facts, pin)}{apart}."


def of_pin_ahead(facts: Facts) -> str:
    """A sentence, or nothing."""
    pins_mw = (facts.posed("pinned_mw") or [])[facts.t + 1 :]
    for row, pin_mw in zip(facts.trajectory[facts.t + 1 :], pins_mw, strict=False):
        if not math.isnan(pin_mw):
            return f"A pin at {mw(pin_mw)} follows at {facts.clock(row.interval_start)}."
    return ""


def _row(facts: Facts, limit: Limit, fits: Callable[[float], bool]) -> Availability | None:
    """The newest that the run can have had. Most start lately, so the search widens from there."""
    span = facts.span
    read = partial(read_rows_starting, facts.rows.connection, facts.rows.run.fleet, facts.keys.name)
    ends = [span.end, span.start - _LATELY, span.start - 30 * _LATELY, _LONG_AGO]
    for until, since in pairwise(ends):
        rows = [
            row
            for row in read(Span(since, until))
            if (row.ends_at or FOREVER) > span.start
            and (given_mw := getattr(row, limit)) is not None
            and fits(given_mw)
        ]
        if rows:
            known_by = facts.rows.published_at
            return max(rows, key=lambda r: (r.issued_at <= known_by, r.issued_at, r.starts_at))
    return None


def _actions(facts: Facts) -> list[Action]:
    run = facts.rows.run
    return read_as_known(
        facts.rows.connection, run.fleet, facts.keys.name, facts.span, run.last_action_id or 0
    )


def _source(facts: Facts, limit: Limit, fits: Callable[[float], bool]) -> str:
    """Only what gives the very value."""
    for action in reversed(_actions(facts) if limit == "max_mw" else []):
        if action.action == Act.OUTAGE and fits(action.mw):
            what = f"derate to {mw(action.mw)}" if action.mw else "outage"
            return f"by an operator's {what} {_order(facts, action)}"
    key = "available_mw" if limit == "max_mw" else "must_run_mw"
    if isinstance(given := getattr(facts.keys, key, None), float) and fits(given):
        return f"by {in_fleet_file(facts, key)}"
    if (row := _row(facts, limit, fits)) is None:
        if limit == "max_mw" and getattr(facts.keys, "weather", None):
            return "by the mean of its forecast in unit_availability over the interval"
        return "by a limit that is no longer on record"
    return (
        f"by the unit_availability row issued at {facts.clock(row.issued_at)}, which gives "
        f"{limit} {getattr(row, limit):g} {_period(facts, row.starts_at, row.ends_at)}"
    )


def _order(facts: Facts, action: Action) -> str:
    why = f': "{action.reason}"' if action.reason else ""
    return (
        f"{_period(facts, action.starts_at, action.end)} "
        f"(entered by {action.actor} at {facts.clock(action.acted_at)}{why})"
    )


def _period(facts: Facts, start: datetime, end: datetime | None) -> str:
    return f"from {facts.clock(start)} {f'to {facts.clock(end)}' if end else 'on'}"
