"""Reading what has happened to the units, as far back as it can matter to a ramp."""

from datetime import datetime

from scheduler.domain.fleet import Fleet
from scheduler.domain.records import History, Reading, Span
from scheduler.planning.availability import may_be_outage
from scheduler.planning.origin import outages_since
from scheduler.planning.readings import fresh_reading, is_sound
from scheduler.settings import Settings
from scheduler.store.availability import read_availability
from scheduler.store.database import Connection
from scheduler.store.fleets import load_fleet
from scheduler.store.inputs import read_telemetry
from scheduler.store.schedules import read_commitments, read_used_readings


def read_history(
    connection: Connection, settings: Settings, fleet: Fleet, span: Span, now: datetime
) -> History:
    """For planning the intervals of `span`."""
    name, schedule, max_age = settings.fleet.name, settings.schedule, settings.telemetry.max_age
    units = {unit.name: unit for unit in fleet.units}
    # Back to the readings that the first interval can have been committed on.
    recent = min(now, span.start - schedule.lead) - max_age - schedule.interval
    commitments = read_commitments(connection, name, recent, span.end)
    longest = min(outages_since(fleet, commitments, span.start, schedule.interval), recent)
    availability = read_availability(connection, name, Span(longest, span.end))
    since = commitments[0].start if commitments else recent
    used = read_used_readings(connection, name, Span(since, span.end))
    # Further back only for units that may have been out, since there can be many intervals.
    were_out = {
        row.unit
        for row in availability
        if row.unit in units and row.starts_at < since and may_be_outage(units[row.unit], row)
    }
    if were_out and longest < since:
        commitments[:0] = read_commitments(connection, name, longest, since, were_out)
        for unit, own in read_used_readings(
            connection, name, Span(longest, since), were_out
        ).items():
            used[unit] = own + used.get(unit, [])
    fresh = _read_fresh(connection, settings, fleet, now)
    versions = {commitment.fleet_version for commitment in commitments}
    fleets = {number: load_fleet(connection, name, number).fleet for number in versions}
    return History(commitments, availability, fresh, used, fleets)


def _read_fresh(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> dict[str, list[Reading]]:
    units, max_age = {unit.name: unit for unit in fleet.units}, settings.telemetry.max_age
    return read_telemetry(
        connection,
        settings.fleet.name,
        Span(now - max_age, now + max_age),
        lambda unit, reading: unit not in units or is_sound(units[unit], reading),
    )


def read_low_readings(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> list[tuple[str, Reading]]:
    """The fresh readings that could show a trip."""
    if not fleet.has_switchable_units:
        return []
    history = History(fresh_readings=_read_fresh(connection, settings, fleet, now))
    newest = ((unit, fresh_reading(unit, history)) for unit in fleet.units if unit.switchable)
    return [(u.name, seen) for u, seen in newest if seen and (seen.output_mw or 0.0) < u.min_mw / 2]
