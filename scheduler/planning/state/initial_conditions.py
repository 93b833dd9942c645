"""Where each unit's first ramp starts, and how far it can go (dispatch rule 3)."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import floor_to
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.events import UnitStatus
from scheduler.domain.records.inputs import Commitment, History, Inputs, Reading, Span
from scheduler.planning.inputs.availability import Available
from scheduler.planning.inputs.readings import readings_of
from scheduler.planning.state.status import Switch
from scheduler.planning.state.trajectory import (
    Leg,
    Position,
    Sighting,
    Source,
    Trajectory,
    recovery_time,
)
from solvers.problem.arrays import Bools
from solvers.problem.units import Unit
from solvers.problem.verdict import TOLERANCE_MW


@dataclass(frozen=True)
class InitialCondition:
    source: Source
    output_mw: float | None
    was_out: bool = False
    rise_mw: float = math.inf  # where part of the interval has gone, what is left of the ramp
    fall_mw: float = math.inf
    status: UnitStatus | None = None  # of a switchable unit, if anything tells
    is_found_on: bool = False  # by a reading, though it was committed off


def look_back(fleet: Fleet, interval: timedelta) -> timedelta:
    """How long ago an outage can have ended, and still matter to a ramp."""
    return max(map(recovery_time, fleet.generators), default=timedelta()) + 2 * interval


def outages_since(
    fleet: Fleet, commitments: Sequence[Commitment], start: datetime, interval: timedelta
) -> datetime:
    """From when outages matter. A switchable unit stays off after one, however long ago it was."""
    since = start - look_back(fleet, interval)
    unseen = {unit.name for unit in fleet.units if unit.switchable}
    for commitment in reversed(commitments):
        if commitment.start < start and not unseen.isdisjoint(commitment.statuses):
            unseen.difference_update(commitment.statuses)
            since = min(since, commitment.start)
    return since


class InitialConditions:
    """Walks each unit of a fleet up to the interval `first`, as things stand at `now`."""

    def __init__(
        self, fleet: Fleet, history: History, available: Available, first: Span, now: datetime
    ) -> None:
        self._fleet = fleet
        self._history = history
        self._available = available
        self._first = first
        self._now = max(now, first.start)
        self._intervals = list(self._intervals_before())
        self._units = {
            version: {unit.name: unit for unit in then.generators}
            for version, then in history.fleets.items()
        }

    def _intervals_before(self) -> Iterator[tuple[Span, Commitment | None]]:
        """Committed or missed. Missed ones are told apart only as far back as that can matter."""
        start = self._first.start
        length = self._first.length
        since = floor_to(min(start, self._now) - look_back(self._fleet, length), length)
        earlier = [c for c in self._history.commitments if c.start < start]
        at = earlier[0].start if earlier else since
        for commitment in [*earlier, None]:
            until = commitment.start if commitment else start
            while at < until:
                end = min(max(at + length, since), until)
                yield Span(at, end), None
                at = end
            if commitment:
                yield Span(commitment.start, commitment.end), commitment
                at = commitment.end

    def find(self, tolerance_mw: float) -> list[InitialCondition]:
        pairs = zip(self._fleet.units, self._fleet.generators, strict=True)
        return [self._of_unit(keys, unit, tolerance_mw) for keys, unit in pairs]

    def _of_unit(self, keys: UnitKeys, unit: Unit, tolerance_mw: float) -> InitialCondition:
        readings = readings_of(keys, self._history)
        switch = Switch(keys, self._first.start, tolerance_mw) if keys.switchable else None
        trajectory = self._walk(keys, unit, readings, switch, tolerance_mw)
        leg = self._leg(unit, self._first, self._history.commitment_at(self._first.start))
        if trajectory.position.output_mw is None and leg.orders:  # it began at its first setpoint
            mw = leg.orders[0][1]
            trajectory.position = Position(Source.COMMITMENT, mw, mw == 0 < unit.min_mw)
        position = trajectory.position
        initial = InitialCondition(position.source, position.output_mw, position.is_out)
        reading = (
            self._last_within(self._first, readings) if self._now > self._first.start else None
        )
        if switch:
            switch.begin(leg, reading)
            if switch.status and not switch.status.online:
                initial = replace(initial, output_mw=0.0, was_out=False)
                reading = None  # a start is held to its own limit, and not to a ramp
        if reading:
            initial = _under_way(initial, trajectory, leg, reading, self._now)
        if switch:
            initial = replace(initial, status=switch.status, is_found_on=switch.is_found_on)
        return initial

    def _walk(
        self,
        keys: UnitKeys,
        unit: Unit,
        readings: Sequence[Reading],
        switch: Switch | None,
        tolerance_mw: float,
    ) -> Trajectory:
        """Through the intervals before the first. The switch is walked along."""
        outages = self._available.outages(keys.name)
        trajectory = Trajectory(keys.initial_mw, tolerance_mw)
        for span, commitment in self._intervals:
            if commitment or outages or readings or trajectory.position.source == Source.COMMITMENT:
                begun = (o.start for o in outages if o.start < span.end and o.end > span.start)
                outage_from = max(begun, default=None)
                leg = self._leg(unit, span, commitment)
                reading = self._last_within(span, readings)
                trajectory.walk(leg, outage_from, reading)
                if switch:
                    status = commitment.statuses.get(keys.name) if commitment else None
                    if status and status.online and leg.orders[-1][1] == 0 < unit.min_mw:
                        status = UnitStatus(False)  # it idled at 0 MW, before it had a minimum
                    switch.walk(leg, status, outage_from, reading)
                    trajectory.position = switch.position(trajectory.position)
        return trajectory

    def _last_within(self, span: Span, readings: Sequence[Reading]) -> Reading | None:
        """A reading from the future counts as taken now."""
        within = [r for r in readings if span.start < min(r.measured_at, self._now) <= span.end]
        return within[-1] if within else None

    def _leg(self, unit: Unit, span: Span, commitment: Commitment | None) -> Leg:
        if commitment is None or not commitment.orders(unit.name):
            return Leg(span, unit, ())
        if span != self._first:
            unit = self._units.get(commitment.fleet_version, {}).get(unit.name, unit)
        # It is below 0 only where the name was a store's or a tie's.
        orders = [(since, max(mw, 0.0)) for since, mw in commitment.orders(unit.name)]
        return Leg(span, unit, orders)


def _under_way(
    initial: InitialCondition, trajectory: Trajectory, leg: Leg, reading: Reading, now: datetime
) -> InitialCondition:
    """A unit that was read since the interval began has only the rest of it to move in.

    Coal, with a ramp of 30, reads 170 MW at 10:54. It can end that hour at 167 to 173.
    """
    if not leg.orders:
        sighting = Sighting(max(reading.output_mw or 0.0, 0.0), is_on_track=False)
    else:
        sighting = trajectory.sight(leg, reading, now)
    if initial.was_out and sighting.output_mw < leg.unit.min_mw:
        return initial
    up, down = leg.reach(leg.span.end - now)
    mw = sighting.output_mw
    least, most = -math.inf, math.inf
    if initial.output_mw is not None and not initial.was_out:  # the whole step binds too (rule 2)
        step_up, step_down = leg.reach(leg.span.length)
        least, most = initial.output_mw - step_down, initial.output_mw + step_up
    if not (sighting.is_on_track and least - TOLERANCE_MW <= mw <= most + TOLERANCE_MW):
        return InitialCondition(Source.TELEMETRY, mw, rise_mw=up, fall_mw=down)
    low, high, mw = (min(max(value, least), most) for value in (mw - down, mw + up, mw))
    if leg.orders[-1][0] < reading.measured_at:  # on track, it can at least keep to that
        low, high = min(low, leg.orders[-1][1]), max(high, leg.orders[-1][1])
    return InitialCondition(initial.source, mw, rise_mw=high - mw, fall_mw=mw - low)


def day_ahead_conditions(
    inputs: Inputs, before: datetime, out_before: Bools
) -> list[InitialCondition]:
    """From what is committed or advised for the interval `before` the day; else free."""
    committed = inputs.history.commitment_at(before)
    source = Source.COMMITMENT if committed else Source.ADVICE
    setpoints_mw = (committed and committed.setpoints_mw) or inputs.advice.setpoints_mw.get(
        before, {}
    )

    def of_unit(name: str, was_out: bool) -> InitialCondition:
        if was_out:
            return InitialCondition(Source.OUTAGE, 0.0, was_out=True)
        if name not in setpoints_mw:
            return InitialCondition(Source.FREE, None)
        mw = max(setpoints_mw[name], 0.0)
        return InitialCondition(source, mw, was_out=mw == 0)

    return list(map(of_unit, inputs.fleet.unit_names, out_before))


def summary(conditions: Sequence[InitialCondition]) -> Source | None:
    """One word for a run: telemetry if any unit used it, or else the source that most did."""
    if not (sources := Counter(initial.source for initial in conditions)):
        return None
    return Source.TELEMETRY if Source.TELEMETRY in sources else sources.most_common(1)[0][0]
