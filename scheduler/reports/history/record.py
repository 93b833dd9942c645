"""A span of the past, interval by interval and member by member."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from scheduler.domain.fleet.fleet import Fleet, Member
from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.inputs import Span
from scheduler.domain.validation import natural_order
from scheduler.reports.history.costing import hourly_costs, switching_costs
from scheduler.reports.history.metering import Meters, read_meters
from scheduler.reports.history.slots import Slot, read_slots
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.reports.past import State
from solvers.problem.arrays import Bools, Floats

_HOUR = timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays have a row for each slot and a column for each member.

    Those of commitments are NaN where a slot has none, or its fleet version lacks the member.
    """

    span: Span
    now: datetime
    slots: Sequence[Slot]
    members: Sequence[Member]  # of every version in force, by name, each as it last was
    setpoint_mw: Floats
    hourly_cost: Floats
    hourly_co2_t: Floats
    switching_cost: Floats  # of a start or a stop
    meters: Meters

    @cached_property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    def hours(self) -> Floats:
        """(T,): how much of each slot lies within the span."""
        start, end = self.span.start, self.span.end
        return np.array([(min(s.end, end) - max(s.start, start)) / _HOUR for s in self.slots])

    @cached_property
    def events(self) -> list[UnitEvent]:
        """The committed starts and stops within the span."""
        begun = (slot.settled for slot in self.slots if slot.start >= self.span.start)
        return [event for settled in begun if settled for event in settled.events]


def read_record(connection: Connection, settings: Settings, span: Span, now: datetime) -> Record:
    """Meant for a day or so at a time, since it holds every setpoint and reading at once."""
    name = settings.fleet.name
    slots = read_slots(connection, settings, span, now)
    settled = [slot.settled for slot in slots if slot.settled]
    loaded = [load_fleet(connection, name, n) for n in {s.fleet_version for s in settled} or [None]]
    loaded.sort(key=lambda version: version.number)
    fleets = {version.number: version.fleet for version in loaded}
    members = {member.name: member for fleet in fleets.values() for member in fleet.members}
    columns = {unit: i for i, unit in enumerate(sorted(members, key=natural_order))}
    mw, state = _orders(slots, columns)
    cost, co2_t = _costs(slots, fleets, columns, mw, state == State.ON)
    switching_cost = np.zeros_like(mw)
    rows = {slot.start: t for t, slot in enumerate(slots)}
    for interval, costs in switching_costs(connection, name, fleets, settled):
        switching_cost[rows[interval.start], [columns[unit] for unit in costs]] = [*costs.values()]
    in_force = _in_force(slots, fleets)
    return Record(
        span=span,
        now=now,
        slots=slots,
        members=[members[unit] for unit in columns],
        setpoint_mw=mw,
        hourly_cost=cost,
        hourly_co2_t=co2_t,
        switching_cost=switching_cost,
        meters=read_meters(connection, settings, slots, in_force, columns, span, now),
    )


def _orders(slots: Sequence[Slot], columns: Mapping[str, int]) -> Floats:
    """(2, T, M): setpoints and states."""
    orders = np.full((2, len(slots), len(columns)), np.nan)
    for t, slot in enumerate(slots):
        if slot.settled:
            names, mw, state, _ = slot.settled.orders
            orders[:, t, [columns[name] for name in names]] = mw, state
    return orders


def _costs(
    slots: Sequence[Slot],
    fleets: Mapping[int, Fleet],
    columns: Mapping[str, int],
    mw: Floats,
    online: Bools,
) -> tuple[Floats, Floats]:
    """Each slot by its own run's version of the fleet."""
    cost, co2_t = np.full((2, *mw.shape), np.nan)
    settled = {t: slot.settled for t, slot in enumerate(slots) if slot.settled}
    for number, fleet in fleets.items():
        if rows := [t for t in settled if settled[t].fleet_version == number]:
            cells = np.ix_(rows, [columns[name] for name in fleet.member_names])
            intervals = [settled[t] for t in rows]
            cost[cells], co2_t[cells] = hourly_costs(fleet, intervals, mw[cells], online[cells])
    return cost, co2_t


def _in_force(slots: Sequence[Slot], fleets: Mapping[int, Fleet]) -> list[Fleet]:
    """A slot that is not committed keeps the version of the one before."""
    versions = [fleets[min(fleets)]]
    for slot in slots:
        versions.append(fleets[slot.settled.fleet_version] if slot.settled else versions[-1])
    return versions[1:]
