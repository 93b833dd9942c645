"""Reading what has happened to the members, as far back as it can matter to a plan."""

from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.cycles.reading.orders import read_orders
from scheduler.cycles.reading.store_history import with_stores
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import History, Reading, Span
from scheduler.planning.inputs.availability import may_be_outage
from scheduler.planning.inputs.readings import fresh_level, fresh_reading, is_enough
from scheduler.planning.members.pins import way_back
from scheduler.planning.state.initial_conditions import outages_since
from scheduler.planning.state.levels import counted_since
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.availability import read_availability, read_line_availability
from scheduler.store.inputs.feeds import read_telemetry
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.schedules import read_commitments, read_used_readings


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
    history = History(commitments, fresh_readings=_read_fresh(connection, settings, fleet, now))
    history = with_stores(connection, settings, fleet, history, span, now)
    counted = min(longest, counted_since(fleet, history, span.start))
    lately = max((way_back(u, schedule.interval) for u in fleet.generators), default=timedelta())
    orders = read_orders(connection, name, Span(counted, span.end), min(now, span.start) - lately)
    availability = read_availability(connection, name, Span(counted, span.end)) + orders.of_members
    since = commitments[0].start if commitments else recent
    used = read_used_readings(connection, name, Span(since, span.end))
    # Further back only for units that may have been out, since there can be many intervals.
    were_out = {
        row.unit
        for row in availability
        if row.unit in units and row.starts_at < since and may_be_outage(units[row.unit], row)
    }
    if were_out and longest < since:
        commitments = read_commitments(connection, name, longest, since, were_out) + commitments
        for unit, own in read_used_readings(
            connection, name, Span(longest, since), were_out
        ).items():
            used[unit] = own + used.get(unit, [])
    versions = {own.fleet_version for own in [*history.store_commitments, *commitments]}
    return replace(
        history,
        commitments=commitments,
        availability=availability,
        used_readings=used,
        fleets={number: load_fleet(connection, name, number).fleet for number in versions},
        line_availability=read_line_availability(connection, name, span) + orders.of_lines,
        pins=orders.pins,
    )


def _read_fresh(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> dict[str, list[Reading]]:
    members, max_age = {own.name: own for own in fleet.members}, settings.telemetry.max_age
    return read_telemetry(
        connection,
        settings.fleet.name,
        Span(now - max_age, now + max_age),
        lambda name, reading: is_enough(members.get(name), reading),
    )


def read_telling_readings(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> list[object]:
    """The fresh readings that could show a trip, or a store that has strayed."""
    if not (fleet.has_switchable_units or fleet.storage):
        return []
    history = History(fresh_readings=_read_fresh(connection, settings, fleet, now))
    newest = ((unit, fresh_reading(unit, history)) for unit in fleet.units if unit.switchable)
    low = [(u.name, seen) for u, seen in newest if seen and (seen.output_mw or 0.0) < u.min_mw / 2]
    return [*low, *(fresh_level(store, history) for store in fleet.storage)]
