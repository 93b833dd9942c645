"""The last hours, the plan ahead and the limits, as the front page and a unit's page show them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import flask

from scheduler.cycles.reading.limits import read_limits
from scheduler.domain.calendar.times import FOREVER, floor_to
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Span
from scheduler.domain.records.limits import StandingLimit
from scheduler.planning.inputs.standing import of_action
from scheduler.reports.history.metering import read_meters
from scheduler.reports.history.slots import read_slots
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection, DatabaseError
from scheduler.store.inputs.actions import read_holding
from scheduler.store.reports.overview import Interval, Overview
from scheduler.web.pages.past import Metered, committed_intervals, metered_of
from scheduler.web.visit import Visit

_PAST = timedelta(hours=6)
_REUSE = 10  # a reading serves for so many times as long as it took, however many screens ask
_KEY = "dispatchd.recent"


@dataclass(frozen=True)
class Recent:
    overview: Overview
    intervals: Sequence[Interval] = ()
    metered: Metered = field(default_factory=dict)
    limits: Sequence[StandingLimit] | None = None  # None if they could not be read
    good_until: float = 0.0


def read_recent(visit: Visit) -> Recent:
    """While the database does not answer, what was last read."""
    overview = visit.overview()
    kept = flask.current_app.extensions
    last: Recent | None = kept.get(_KEY)
    if last is None or last.overview is not overview:
        last = Recent(overview, _unbroken(overview, visit.now))
    if overview.fleet is None or time.monotonic() < last.good_until:
        return last
    try:
        recent = kept[_KEY] = _read(visit, overview, overview.fleet)
    except DatabaseError:
        return last
    return recent


def _read(visit: Visit, overview: Overview, fleet: Fleet) -> Recent:
    settings = visit.settings
    now = visit.now
    began = time.monotonic()
    running = floor_to(now, settings.schedule.interval)
    span = Span(running - _PAST, running + settings.schedule.interval)
    with visit.reading() as connection:
        slots = read_slots(connection, settings, span, now)
        fleets = [fleet] * len(slots)
        columns = {name: k for k, name in enumerate(fleet.member_names)}
        meters = read_meters(connection, settings, slots, fleets, columns, span, now)
        limits = _read_limits(connection, settings, fleet, now)
    intervals = [*committed_intervals(slots), *_unbroken(overview, now)]
    by_start = {interval.start: interval for interval in intervals}
    return Recent(
        overview=overview,
        intervals=[by_start[start] for start in sorted(by_start)],
        metered=metered_of(slots, fleet.member_names, meters),
        limits=limits,
        good_until=began + _REUSE * (time.monotonic() - began),
    )


def _read_limits(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> list[StandingLimit]:
    """Past the horizon only the operators', since weeks of wind forecasts are slow to read."""
    name = settings.fleet.name
    until = now + timedelta(hours=settings.schedule.horizon_hours)
    held = read_holding(connection, name, Span(until, FOREVER))
    later = [action for action in held if action.starts_at >= until]
    later.sort(key=lambda action: action.starts_at)
    return [*read_limits(connection, name, fleet, now, until), *map(of_action, later)]


def _unbroken(overview: Overview, now: datetime) -> list[Interval]:
    """Without what lies beyond a gap on either side, since that may be years away."""
    if (latest := overview.latest(now)) is None:
        return []
    unbroken: list[Interval] = []
    for interval in overview.intervals:
        if interval.start >= latest.end and interval.start > unbroken[-1].end:
            break
        if interval.end > min(now - _PAST, latest.start):
            unbroken.append(interval)
    return unbroken
