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
    last = next((c for c in reversed(commitments) if c.start < start), None)
    return min(since, last.start) if last and fleet.has_switchable_units else since


class InitialConditions:
    """Walks each unit of a fleet up to the interval `first`, as things stand at `now`."""

    def __init__(
        self, fleet: Fleet, history: History, available: Available, first: Span, now: datetime
    ) -> None:
        self._fleet, self._history, self._available = fleet, history, available
        self._first, self._now = first, max(now, first.start)
        self._revised = next((c for c in history.commitments if c.start == first.start), None)
        self._intervals = list(self._intervals_before())
        self._units = {
            version: dict(zip(own.unit_names, own.generators, strict=True))
            for version, own in history.fleets.items()
        }

    def _intervals_before(self) -> Iterator[tuple[Span, Commitment | None]]:
        """Committed or missed. Missed ones are told apart only as far back as that can matter."""
        start, length = self._first.start, self._first.end - self._first.start
        since = floor_to(min(start, self._now) - look_back(self._fleet, length), length)
        earlier = [c for c in self._history.commitments if c.start < start]
        at = earlier[0].start if earlier else since
        for commitment in [*earlier, None]:
            until = commitment.start if commitment else start
            while at < until:
                yield Span(at, end := min(max(at + length, since), until)), None
                at = end
            if commitment:
                yield Span(commitment.start, at := commitment.end), commitment

    def find(self, tolerance_mw: float) -> list[InitialCondition]:
        pairs = zip(self._fleet.units, self._fleet.generators, strict=True)
        return [self._of_unit(keys, unit, tolerance_mw) for keys, unit in pairs]

    def _of_unit(self, keys: UnitKeys, unit: Unit, tolerance_mw: float) -> InitialCondition:
        readings = readings_of(keys, self._history)
        outages, trajectory = (
            self._available.outages(keys.name),
            Trajectory(keys.initial_mw, tolerance_mw),
        )
        switch = Switch(keys, self._first.start, tolerance_mw) if keys.switchable else None
        for span, commitment in self._intervals:
            if commitment and keys.name not in commitment.setpoints_mw:  # not in the fleet then
                trajectory = Trajectory(keys.initial_mw, tolerance_mw)
            if commitment or outages or readings or trajectory.position.source == Source.COMMITMENT:
                begun = [
                    out.start for out in outages if out.start < span.end and out.end > span.start
                ]
                leg = self._leg(unit, span, commitment)
                outage_from, reading = max(begun, default=None), self._last_within(span, readings)
                trajectory.walk(leg, outage_from, reading)
                if switch:
                    told = commitment.statuses.get(keys.name) if commitment else None
                    if told and told.online and leg.orders[-1][1] == 0 < unit.min_mw:
                        told = UnitStatus(False)  # it idled at 0 MW, before it had a minimum
                    switch.walk(leg, told, outage_from, reading)
                    trajectory.position = switch.position(trajectory.position)
        leg = self._leg(unit, self._first, self._revised)
        if trajectory.position.output_mw is None and leg.orders:  # it began at its first setpoint
            mw = leg.orders[0][1]
            trajectory.position = Position(Source.COMMITMENT, mw, mw == 0 < unit.min_mw)
        begun_at = trajectory.position
        origin = InitialCondition(begun_at.source, begun_at.output_mw, begun_at.is_out)
        seen = self._last_within(self._first, readings) if self._now > self._first.start else None
        if switch:
            switch.begin(leg, seen)
            if switch.status and not switch.status.online:
                origin = replace(origin, output_mw=0.0, was_out=False)
                seen = None  # a start is held to its own limit, and not to a ramp
        if seen:
            origin = _under_way(origin, trajectory, leg, seen, self._now)
        return (
            replace(origin, status=switch.status, is_found_on=switch.is_found_on)
            if switch
            else origin
        )

    def _last_within(self, span: Span, readings: Sequence[Reading]) -> Reading | None:
        """A reading from the future counts as taken now."""
        own = (
            r for r in reversed(readings) if span.start < min(r.measured_at, self._now) <= span.end
        )
        return next(own, None)

    def _leg(self, unit: Unit, span: Span, commitment: Commitment | None) -> Leg:
        if commitment is None or unit.name not in commitment.setpoints_mw:
            return Leg(span, unit, ())
        then = (
            unit
            if span == self._first
            else self._units.get(commitment.fleet_version, {}).get(unit.name, unit)
        )
        # It is below 0 only where the name was a store's or a tie's.
        return Leg(
            span, then, [(since, max(mw, 0.0)) for since, mw in commitment.orders(unit.name)]
        )


def _under_way(
    origin: InitialCondition, trajectory: Trajectory, leg: Leg, reading: Reading, now: datetime
) -> InitialCondition:
    """A unit that was read since the interval began has only the rest of it to move in.

    Coal, with a ramp of 30, reads 170 MW at 10:54. It can end that hour at 167 to 173.
    """
    if not leg.orders:
        seen = Sighting(max(reading.output_mw or 0.0, 0.0), is_on_course=False)
    else:
        seen = trajectory.sight(leg, reading, now)
    if origin.was_out and seen.output_mw < leg.unit.min_mw:
        return origin
    up, down = leg.reach(leg.span.end - now)
    low, high, mw = seen.output_mw - down, seen.output_mw + up, seen.output_mw
    least, most = -math.inf, math.inf
    if origin.output_mw is not None and not origin.was_out:  # the whole step binds too (rule 2)
        step_up, step_down = leg.reach(leg.span.end - leg.span.start)
        least, most = origin.output_mw - step_down, origin.output_mw + step_up
    if not (seen.is_on_course and least - TOLERANCE_MW <= mw <= most + TOLERANCE_MW):
        return InitialCondition(Source.TELEMETRY, mw, False, up, down)
    low, high, mw = (min(max(value, least), most) for value in (low, high, mw))
    if leg.orders[-1][0] < reading.measured_at:  # on course, it can at least keep to that
        low, high = min(low, leg.orders[-1][1]), max(high, leg.orders[-1][1])
    return InitialCondition(origin.source, mw, False, high - mw, mw - low)


def day_ahead_conditions(
    inputs: Inputs, before: datetime, out_before: Bools
) -> list[InitialCondition]:
    """From what is committed or advised for the interval `before` the day; else free."""
    committed = next(
        (c.setpoints_mw for c in inputs.history.commitments if c.start == before), None
    )
    source = Source.ADVICE if committed is None else Source.COMMITMENT
    told = committed or inputs.advice.setpoints_mw.get(before, {})
    known = {name: max(mw, 0.0) for name, mw in told.items()}
    return [
        InitialCondition(Source.OUTAGE, 0.0, was_out=True)
        if was_out
        else InitialCondition(
            source if name in known else Source.FREE, known.get(name), known.get(name) == 0
        )
        for name, was_out in zip(inputs.fleet.unit_names, out_before, strict=True)
    ]


def summary(found: Sequence[InitialCondition]) -> Source | None:
    """One word for a run: telemetry if any unit used it, or else the source that most did."""
    if not (sources := Counter(origin.source for origin in found)):
        return None
    return Source.TELEMETRY if Source.TELEMETRY in sources else sources.most_common(1)[0][0]
