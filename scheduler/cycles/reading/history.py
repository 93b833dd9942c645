"""Reading what has happened to the members, as far back as it can matter to a plan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.inputs import Availability, Commitment, History, Reading, Span
from scheduler.planning.inputs.availability import may_be_outage
from scheduler.planning.inputs.readings import fresh_level, fresh_reading, is_enough
from scheduler.planning.members.pins import way_back
from scheduler.planning.state.initial_conditions import outages_since
from scheduler.planning.state.levels import counted_since
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.actions import read_holding
from scheduler.store.inputs.availability import read_availability, read_line_availability
from scheduler.store.inputs.feeds import read_telemetry
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.inputs.series import INFLOW
from scheduler.store.runs.levels import read_levels
from scheduler.store.runs.membership import last_seen, versions_since
from scheduler.store.runs.schedules import read_commitments, read_used_readings


def read_history(
    connection: Connection, settings: Settings, fleet: Fleet, span: Span, now: datetime
) -> History:
    """For planning the intervals of `span`."""
    name = settings.fleet.name
    schedule = settings.schedule
    # Back to the readings that the first interval can have been committed on.
    recent = min(now, span.start - schedule.lead) - settings.telemetry.max_age - schedule.interval
    commitments = read_commitments(connection, name, recent, span.end)
    fresh = _read_fresh(connection, settings, fleet, now)
    history = History(commitments, fresh_readings=fresh, zone=settings.fleet.zone)
    history = _with_stores(connection, settings, fleet, history, span, now)

    longest = min(outages_since(fleet, commitments, span.start, schedule.interval), recent)
    returned = _returned(connection, name, fleet, commitments, span.start)
    longest = min([longest, *returned.values()])
    limited = Span(min(longest, counted_since(fleet, history, span.start)), span.end)
    lately = max((way_back(u, schedule.interval) for u in fleet.generators), default=timedelta())
    last = history.commitment_before(span.start)
    missed_since = last.end if last else span.start  # a pin since may have taken a firm start away
    pins_since = min(min(now, span.start) - lately, missed_since)
    actions = read_holding(connection, name, Span(min(limited.start, pins_since), span.end))
    outages = [a for a in actions if a.action == Act.OUTAGE and a.overlaps(limited.start, span.end)]
    availability = read_availability(connection, name, limited)
    availability += [_cap(outage) for outage in outages if outage.unit]
    line_availability = read_line_availability(connection, name, span)
    line_availability += [_cap(outage) for outage in outages if outage.line]

    since = commitments[0].start if commitments else recent
    used = read_used_readings(connection, name, Span(since, span.end))
    # Further back only for units that may have been out or away, as there can be many intervals.
    units = {unit.name: unit for unit in fleet.units}
    were_out = returned.keys() | {
        row.unit
        for row in availability
        if row.unit in units and row.starts_at < since and may_be_outage(units[row.unit], row)
    }
    if were_out and longest < since:
        commitments = read_commitments(connection, name, longest, since, were_out) + commitments
        older = read_used_readings(connection, name, Span(longest, since), were_out)
        for unit, readings in older.items():
            used[unit] = readings + used.get(unit, [])
    versions = {c.fleet_version for c in [*history.store_commitments, *commitments]}
    return replace(
        history,
        commitments=commitments,
        availability=availability,
        used_readings=used,
        fleets={number: load_fleet(connection, name, number).fleet for number in versions},
        line_availability=line_availability,
        pins=[a for a in actions if a.action == Act.PIN and a.overlaps(pins_since, span.end)],
    )


def _returned(
    connection: Connection,
    name: str,
    fleet: Fleet,
    commitments: Sequence[Commitment],
    start: datetime,
) -> dict[str, datetime]:
    """The units that recent commitments leave out and older ones have, and from when to read."""
    earlier = [c for c in commitments if c.start < start]
    absent = set(fleet.unit_names).difference(*(c.statuses for c in earlier))
    return last_seen(connection, name, absent, earlier[0].start) if earlier and absent else {}


def _cap(outage: Action) -> Availability:
    return Availability(
        outage.subject,
        outage.starts_at,
        outage.end,
        max_mw=outage.mw,
        issued_at=outage.acted_at,
        is_operators=True,
    )


def _with_stores(
    connection: Connection,
    settings: Settings,
    fleet: Fleet,
    history: History,
    span: Span,
    now: datetime,
) -> History:
    """The history, with all that the stores' energy is counted from."""
    name = settings.fleet.name
    stores = [store.name for store in fleet.storage]
    if stores:
        levels = read_levels(connection, name, stores, max(now, span.start))
        history = replace(history, levels=levels)
    since = counted_since(fleet, history, span.start)
    if stores and history.commitments:  # and the setpoint that a late commitment took over from
        until = history.commitments[0].start
        # With a member of each fleet version, a commitment with no store is not taken as missed.
        versions = versions_since(connection, name, since - HOUR)
        others = [load_fleet(connection, name, n).fleet.member_names[0] for n in versions]
        earlier = read_commitments(connection, name, since - HOUR, until, {*stores, *others})
        history = replace(history, store_commitments=earlier)
    inflow = INFLOW.read_holding(connection, name, Span(since, span.end), stores)
    return replace(history, inflow=inflow)


def _read_fresh(
    connection: Connection, settings: Settings, fleet: Fleet, now: datetime
) -> dict[str, list[Reading]]:
    members = {member.name: member for member in fleet.members}
    max_age = settings.telemetry.max_age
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
    low = [(u.name, read) for u, read in newest if read and (read.output_mw or 0.0) < u.min_mw / 2]
    return [*low, *(fresh_level(store, history) for store in fleet.storage)]
