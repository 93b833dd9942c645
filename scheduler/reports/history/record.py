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
    online: Bools
    stored_mwh: Floats  # at the slot's end, as planned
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
    def metered_mw(self) -> Floats:
        """The mean over the metered part of each slot; NaN where there is none."""
        mwh, hours = self.meters
        mw: Floats = np.divide(mwh, hours, out=np.full_like(mwh, np.nan), where=hours > 0)
        return mw

    @cached_property
    def events(self) -> list[UnitEvent]:
        """The committed starts and stops within the span."""
        own = (slot.settled for slot in self.slots if slot.start >= self.span.start)
        return [event for settled in own if settled for event in settled.events]


def read_record(connection: Connection, settings: Settings, span: Span, now: datetime) -> Record:
    """Meant for a day or so at a time, since it holds every setpoint and reading at once."""
    name, slots = settings.fleet.name, read_slots(connection, settings, span, now)
    settled = [slot.settled for slot in slots if slot.settled]
    loaded = [load_fleet(connection, name, n) for n in {s.fleet_version for s in settled} or [None]]
    fleets = {own.number: own.fleet for own in sorted(loaded, key=lambda own: own.number)}
    members = {member.name: member for fleet in fleets.values() for member in fleet.members}
    columns = {own: i for i, own in enumerate(sorted(members, key=natural_order))}
    mw, state, stored_mwh = _told(slots, columns)
    cost, co2_t = _costs(slots, fleets, columns, mw, state == State.ON)
    switching_cost, rows = np.zeros_like(mw), {slot.start: t for t, slot in enumerate(slots)}
    for interval, costs in switching_costs(connection, name, fleets, settled):
        switching_cost[rows[interval.start], [columns[own] for own in costs]] = [*costs.values()]
    return Record(
        span=span,
        now=now,
        slots=slots,
        members=[members[own] for own in columns],
        setpoint_mw=mw,
        online=state == State.ON,
        stored_mwh=stored_mwh,
        hourly_cost=cost,
        hourly_co2_t=co2_t,
        switching_cost=switching_cost,
        meters=read_meters(
            connection, settings, slots, _in_force(slots, fleets), columns, span, now
        ),
    )


def _told(slots: Sequence[Slot], columns: Mapping[str, int]) -> Floats:
    """(3, T, M): setpoints, states and stored energy."""
    told = np.full((3, len(slots), len(columns)), np.nan)
    for t, slot in enumerate(slots):
        if slot.settled:
            _, *values = slot.settled.orders
            told[:, t, [columns[name] for name in slot.settled.orders.names]] = np.array(
                values, float
            )
    return told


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
        if own := {t: each for t, each in settled.items() if each.fleet_version == number}:
            cells = np.ix_([*own], [columns[name] for name in fleet.member_names])
            cost[cells], co2_t[cells] = hourly_costs(
                fleet, [*own.values()], mw[cells], online[cells]
            )
    return cost, co2_t


def _in_force(slots: Sequence[Slot], fleets: Mapping[int, Fleet]) -> list[Fleet]:
    """A slot that is not committed keeps the version of the one before."""
    found = [fleets[min(fleets)]]
    for slot in slots:
        found.append(fleets[slot.settled.fleet_version] if slot.settled else found[-1])
    return found[1:]
